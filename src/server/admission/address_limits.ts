// Counts a server's links and failed logins, in all and by address.
import type { Limits } from "../../base/limits.ts";
import type { Platform } from "../../base/platform.ts";
import { isLocalPeer } from "../../transport/address.ts";
import { HANDSHAKE_FRAME_BYTES } from "../../wire/handshake/handshake.ts";
import { TemporaryRefusal } from "./refusal.ts";

const MINUTE = 60_000;
/** The most addresses whose failed logins are remembered. */
const MOST_SUSPECTS = 100_000;
/** A handshake frame up to this size takes no longer to read than its link took to accept. */
const CHEAP_BYTES = 16 * 1024;

/** What counts as one address. Whoever has one IPv6 address usually has its whole /64. */
export function originOf(address: string): string {
  const plain = address.replace(/^::ffff:(?=\d+\.)/i, "");
  if (!plain.includes(":")) return plain;
  const [head, tail = []] = plain.split("::").map((half) => half === "" ? [] : half.split(":"));
  const zeros = Array<string>(Math.max(0, 8 - head.length - tail.length)).fill("0");
  return [...head, ...zeros, ...tail].slice(0, 4).join(":");
}

export class AddressLimits {
  /** Links open now. */
  connections = 0;
  readonly #limits: Limits;
  readonly #platform: Platform;
  readonly #byOrigin = new Map<string, number>();
  /** Oldest first. */
  readonly #failures = new Map<string, { since: number; count: number }>();
  readonly #origins = new WeakMap<object, [address: string, origin: string]>();

  constructor(limits: Limits, platform: Platform) {
    this.#limits = limits;
    this.#platform = platform;
  }

  /** The limit that leaves no room for another link from an address, if one does. */
  exceeded(address: string): "connections" | "connectionsPerAddress" | undefined {
    if (this.connections >= this.#limits.connections) return "connections";
    const count = isLocalPeer(address) ? 0 : this.#byOrigin.get(originOf(address)) ?? 0;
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

  /** Whether an address has its share of `members`, who stay members when their links go. */
  crowded(address: string, members: Iterable<{ readonly address: string }>): boolean {
    if (isLocalPeer(address)) return false;
    const origin = originOf(address);
    let count = 0;
    for (const member of members) {
      let known = this.#origins.get(member);
      if (known?.[0] !== member.address) {
        this.#origins.set(member, known = [member.address, originOf(member.address)]);
      }
      if (known[1] === origin) count++;
    }
    return count >= this.#limits.connectionsPerAddress;
  }

  /** Throws a refusal if an address has failed to log in too often in the last minute. */
  checkBar(address: string): void {
    const now = this.#platform.now();
    for (const [origin, { since }] of this.#failures) {
      if (now - since < MINUTE && this.#failures.size <= MOST_SUSPECTS) break;
      this.#failures.delete(origin);
    }
    if ((this.#failures.get(originOf(address))?.count ?? 0) < this.#limits.failedLogins) return;
    throw new TemporaryRefusal(
      "rate-limit",
      "Too many logins from this address have failed or were very large: wait a minute",
    );
  }

  noteFailure(address: string, weight = 1): void {
    const origin = originOf(address);
    const failures = this.#failures.get(origin);
    if (failures !== undefined) failures.count += weight;
    else this.#failures.set(origin, { since: this.#platform.now(), count: weight });
  }

  /** Call before reading a handshake frame: a large one counts as part of a failed login. */
  weigh(address: string, bytes: number): void {
    if (bytes <= CHEAP_BYTES) return;
    this.checkBar(address);
    this.noteFailure(address, (bytes - CHEAP_BYTES) / HANDSHAKE_FRAME_BYTES);
  }
}
