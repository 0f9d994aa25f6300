// What members still had to wait for when their links ended. The next to join from the same address
// waits too, or leaving and joining would be a way around the limit on time.
import type { Platform } from "../../base/platform.ts";
import type { DebtAccount } from "../../room/environment.ts";
import { originOf } from "./address_limits.ts";

export class Debts implements DebtAccount {
  readonly #platform: Platform;
  /** When each is paid, which is within seconds. Oldest first. */
  readonly #byOrigin = new Map<string, number>();

  constructor(platform: Platform) {
    this.#platform = platform;
  }

  add(address: string, wait: number): void {
    const debts = this.#byOrigin, now = this.#platform.now();
    for (const [oldest, paidAt] of debts) {
      if (paidAt > now) break;
      debts.delete(oldest);
    }
    if (wait > 0) debts.set(originOf(address), now + Math.max(wait, this.take(address)));
  }

  take(address: string): number {
    const origin = originOf(address), paidAt = this.#byOrigin.get(origin) ?? -Infinity;
    this.#byOrigin.delete(origin);
    return Math.max(0, paidAt - this.#platform.now());
  }
}
