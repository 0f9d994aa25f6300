// `defineActions`, which checks the definitions and brings prediction with it.
import { marked } from "../base/copies.ts";
import { inContext } from "../base/errors.ts";
import { isThenable } from "../base/handlers.ts";
import { A_FUNCTION, AN_OBJECT, checkOptions, type Rule } from "../base/options.ts";
import { isText, quote, show } from "../base/text.ts";
import { Rules } from "../model/rules.ts";
import { type Catalog, catalogOf } from "../schema/catalog.ts";
import { isPlain } from "../schema/values/held.ts";
import type { Schema } from "../schema/schema.ts";
import { type Defined, type Definitions, definitions } from "./contract.ts";
import { Predictor } from "./predictor.ts";
import type { Action, ActionDefinitions, Actions, ActionsOptions, Step } from "./types.ts";

const DEFAULT_BURST = 500;

const OPTIONS: Record<keyof Action, Rule> = {
  run: A_FUNCTION,
  rate: [
    "a number of times a second, above 0 and at most 1000",
    (rate) => typeof rate === "number" && rate > 0 && rate <= 1000,
  ],
  burst: [
    "a number of milliseconds, 0 or more",
    (ms) => Number.isFinite(ms) && (ms as number) >= 0,
  ],
};

const SET_OPTIONS: Record<keyof ActionsOptions, Rule> = {
  version: [
    "a string of at most 100 characters",
    (version) => isText(version) && version.length <= 100,
  ],
  step: ["an object with a rate and a run", AN_OBJECT[1]],
};

const STEP_OPTIONS: Record<keyof Step, Rule> = {
  run: A_FUNCTION,
  rate: [
    "a number of times a second, from 1 to 1000",
    (rate) => typeof rate === "number" && rate >= 1 && rate <= 1000,
  ],
};

function defineStep(step: Step): Step {
  checkOptions("The step", step, STEP_OPTIONS, ["rate", "run"]);
  const advice = "Make it a plain function, and await what it needs before defineActions";
  if (step.run.constructor.name !== "Function") {
    throw new TypeError(
      `The step has an async or generator run, which cannot be replayed. ${advice}`,
    );
  }
  const run = step.run.bind(step);
  return {
    rate: step.rate,
    run(context) {
      const result: unknown = run(context);
      if (!isThenable(result)) return;
      result.then(undefined, () => {});
      throw new TypeError(`The step returned a promise, but must finish at once. ${advice}`);
    },
  };
}

function define(name: string, action: Action): Defined {
  const subject = `The action ${quote(name)}`;
  if (typeof action === "function") throw new TypeError(`${subject} is a function: write { run }`);
  checkOptions(subject, action, OPTIONS, ["run"]);
  if (action.run.constructor.name !== "Function") {
    throw new TypeError(
      `${subject} has an async or generator run, which cannot be undone or replayed. ` +
        "Make it a plain function, and do what must wait in room.events.on",
    );
  }
  if (action.rate === undefined && action.burst !== undefined) {
    throw new TypeError(`${subject} has a burst but no rate: give it a rate, or leave burst out`);
  }
  const { rate = 0, burst = DEFAULT_BURST } = action;
  return { rate, burst, run: action.run.bind(action) };
}

/**
 * Declares events whose effect both sides compute: a client at once, and the server with authority.
 * Pass the result as `actions` to the room and to `connect`. With a `step` in `options`, clients
 * predict the whole world.
 *
 * ```ts
 * import { defineActions, defineSchema, t } from "@propwire/propwire";
 *
 * const schema = defineSchema({ properties: { x: t.float64() }, events: { move: t.float64() } });
 * const actions = defineActions(schema, {
 *   move: {
 *     rate: 60,
 *     run(direction, { model, from, seconds }) {
 *       const me = model.get(`player-${from}`)!;
 *       me.set("x", me.get("x")! + Math.sign(direction) * 5 * seconds);
 *     },
 *   },
 * });
 * ```
 */
export function defineActions<S extends Schema>(
  schema: S,
  actions: NoInfer<ActionDefinitions<S>>,
  options?: NoInfer<ActionsOptions<S>>,
): Actions;
/** As above, without a schema. */
export function defineActions(actions: ActionDefinitions): Actions;
export function defineActions(...args: unknown[]): Actions {
  const given = args[args.length > 1 ? 1 : 0], options = args[2] as ActionsOptions | undefined;
  if (options !== undefined) checkOptions("defineActions", options, SET_OPTIONS);
  let catalog: Catalog;
  try {
    catalog = catalogOf(args.length > 1 ? args[0] as Schema : undefined);
  } catch (error) {
    throw inContext(
      error,
      "With a step or a version, write defineActions(schema, actions, options)",
    );
  }
  if (!isPlain(given)) {
    throw new TypeError(`defineActions expected an object of actions, received ${show(given)}`);
  }
  const rules = new Rules(catalog);
  const byName = new Map<string, Defined>();
  for (const [name, action] of Object.entries(given)) {
    if (action === undefined) continue;
    try {
      rules.event(name);
    } catch (error) {
      throw inContext(error, `Cannot define the action ${quote(name)}`);
    }
    byName.set(name, define(name, action as Action));
  }
  const actions = Object.freeze(marked({ names: Object.freeze([...byName.keys()]) }));
  const step = options?.step && defineStep(options.step);
  const rates = Array.from(byName, ([name, { rate, burst }]) => [name, rate, burst]);
  const defined: Definitions = {
    rates: [...rates, [step?.rate ?? 0, options?.version ?? []].flat()],
    byName,
    catalog,
    version: options?.version,
    step,
    predict: (host) => new Predictor(defined, host),
  };
  definitions.set(actions, defined);
  return actions;
}
