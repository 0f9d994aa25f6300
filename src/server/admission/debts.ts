// The time that members still owed when their links ended. The next to join from the same address owes
// it too, or joining anew would be a way around the limit on time.
import type { DebtAccount, Debtor } from "../../room/environment.ts";
import { originOf } from "./address_limits.ts";

export class Debts implements DebtAccount {
  /** Oldest first. A debt runs down by itself within seconds, and the next link to end clears it away. */
  readonly #byOrigin = new Map<string, Debtor>();

  unlinked(address: string, debtor: Debtor): void {
    const debtors = this.#byOrigin, origin = originOf(address);
    for (const [oldest, { debt }] of debtors) {
      if (debt > 0) break;
      debtors.delete(oldest);
    }
    if ((debtors.get(origin)?.debt ?? 0) > debtor.debt) return;
    debtors.delete(origin);
    debtors.set(origin, debtor);
  }

  take(address: string): number {
    const origin = originOf(address), debt = this.#byOrigin.get(origin)?.debt ?? 0;
    this.#byOrigin.delete(origin);
    return debt;
  }
}
