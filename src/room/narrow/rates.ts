// How often lagging zones are sent, and the checks of what users ask for.
import { checkOptions, type Rule } from "../../base/options.ts";
import { show } from "../../base/text.ts";

/** How a zone lags. */
export interface LagOptions {
  /** The least time between two updates of an object, in ms. Default 0: as the link allows. */
  readonly every?: number;
  /** Its share of the link, against other lagging zones. Default 1. */
  readonly priority?: number;
}

/** A zone that may lag, so that the rest stays live. */
export interface LaggingZone extends LagOptions {
  /** Its name. */
  readonly zone: string;
}

/** That of one zone, or without `zone` that of all the cells of an area. */
export interface Rate extends Required<LagOptions> {
  readonly zone?: string;
}

/** The zones that a member is to watch. No zone is in both. */
export interface Watch {
  readonly live: ReadonlySet<string>;
  readonly lagging: ReadonlyMap<string, Rate>;
}

const RULES: Record<keyof LagOptions, Rule> = {
  every: ["a finite number of ms from 0", (ms) => Number.isFinite(ms) && (ms as number) >= 0],
  priority: [
    "a number from 0.001 to 1,000",
    (share) => typeof share === "number" && share >= 0.001 && share <= 1000,
  ],
};

/** Of two ways to watch one zone, that which counts. */
export function faster(a: Rate, b: Rate | undefined): Rate {
  return b === undefined || (a.every - b.every || b.priority - a.priority) <= 0 ? a : b;
}

export function readRate(caller: string, options: LagOptions): Rate {
  checkOptions(caller, options, RULES);
  return { every: options.every ?? 0, priority: options.priority ?? 1 };
}

/** Sorts what was given to `member.watch`. */
export function readZones(zones: Iterable<string | LaggingZone>): Watch {
  const live = new Set<string>(), lagging = new Map<string, Rate>();
  for (const given of zones) {
    if (typeof given !== "object" || given === null) {
      live.add(given);
      continue;
    }
    const { zone, ...options } = given;
    if (typeof zone !== "string") {
      throw new TypeError(
        `Cannot watch ${show(given)}: expected a zone, or { zone, every, priority }`,
      );
    }
    lagging.set(zone, faster({ zone, ...readRate("watch", options) }, lagging.get(zone)));
  }
  for (const zone of lagging.keys()) if (live.has(zone)) lagging.delete(zone);
  return { live, lagging };
}

export function checkBudget(budget: unknown): void {
  if (budget === undefined || (Number.isFinite(budget) && (budget as number) >= 1)) return;
  throw new TypeError(
    `Cannot set budget to ${
      show(budget)
    }: expected at least 1 byte a second, or undefined for what the link carries`,
  );
}
