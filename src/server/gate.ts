import type { Limits } from "../base/limits.ts";
import type { Platform } from "../base/platform.ts";
import { isLoopback } from "../transport/address.ts";

const MINUTE = 60_000;
/** The most addresses whose failed logins are remembered. */
const MOST_SUSPECTS = 100_000;

/** What counts as one address. Whoever has one IPv6 address usually has its whole /64. */
function originOf(address: string): string {
  const plain = address.replace(/^::ffff:(?=\d+\.)/i, "");
  if (!plain.includes(":")) return plain;
  const [head, tail = []] = plain.split("::").map((half) => half === "" ? [] : half.split(":"));
  const zeros = Array<string>(Math.max(0, 8 - head.length - tail.length)).fill("0");
  return [...head, ...zeros, ...tail].slice(0, 4).join(":");
}

/** Counts a server's links and failed logins, in all and by address. */
export class Gate {
  /** Links open now. */
  connections = 0;
  readonly #limits: Limits;
  readonly #platform: Platform;
  readonly #byOrigin = new Map<string, number>();
  /** Oldest first. */
  readonly #failures = new Map<string, { since: number; count: number }>();

  constructor(limits: Limits, platform: Platform) {
    this.#limits = limits;
    this.#platform = platform;
  }

  /** The limit that leaves no room for another link from an address, if one does. */
  exceeded(address: string): "connections" | "connectionsPerAddress" | undefined {
    if (this.connections >= this.#limits.connections) return "connections";
    const count = isLoopback(address) ? 0 : this.#byOrigin.get(originOf(address)) ?? 0;
    return count >= this.#limits.connectionsPerAddress ? "connectionsPerAddress" : undefined;
  }

  /** Counts a link, until the function returned is called. */
  count(address: string): () => void {
    const origin = originOf(address);
    const add = (step: number): void => {
      const count = (this.#byOrigin.get(origin) ?? 0) + step;
      this.connections += step;
      if (count > 0) this.#byOrigin.set(origin, count);
      else this.#byOrigin.delete(origin);
    };
    let counted = true;
    add(1);
    return () => {
      if (counted) add(-1);
      counted = false;
    };
  }

  /** Whether an address has failed to log in too often in the last minute. */
  barred(address: string): boolean {
    const now = this.#platform.now();
    for (const [origin, { since }] of this.#failures) {
      if (now - since < MINUTE && this.#failures.size <= MOST_SUSPECTS) break;
      this.#failures.delete(origin);
    }
    return (this.#failures.get(originOf(address))?.count ?? 0) >= this.#limits.failedLogins;
  }

  noteFailure(address: string): void {
    const origin = originOf(address);
    const failures = this.#failures.get(origin);
    if (failures !== undefined) failures.count++;
    else this.#failures.set(origin, { since: this.#platform.now(), count: 1 });
  }
}
