// When a wrong prediction is replayed: at once, but only for the last of ticks that come together, and
// within a share of the client's time. So a replay that delays ticks does not cause one for each.
import { Allowance } from "./allowance.ts";
import type { PredictorHost } from "./contract.ts";

/** Replays may take this share of the time, and this many ms at once. */
const SHARE = 0.2;
const BURST = 8;
/** An urgent replay is put off only if the allowance is overdrawn by this many ms. */
const OVERDRAFT = 250;

type Host = Pick<PredictorHost, "platform" | "state" | "moreTicks" | "wake">;

export class ReplayTimer {
  replays = 0;
  /** Whether a replay has been put off. */
  #owed = false;
  readonly #host: Host;
  readonly #allowance: Allowance;
  /** When the replay in hand began. */
  #start: number | undefined;
  /** What has been decided for the tick in hand. */
  #allowed: boolean | undefined;
  #cancel: (() => void) | undefined;

  constructor(host: Host) {
    this.#host = host;
    this.#allowance = new Allowance(host.platform, SHARE, BURST);
  }

  /** Whether what is wrong may run again in the tick in hand. */
  allows(urgent: boolean): boolean {
    if (this.#allowed !== undefined) return this.#allowed;
    const { wait } = this.#allowance;
    this.#allowed = urgent ? wait < OVERDRAFT : wait === 0 && !this.#host.moreTicks();
    if (this.#allowed) this.#start = this.#host.platform.now();
    return this.#allowed;
  }

  /** All has been laid again. */
  laid(): void {
    if (this.#start !== undefined) {
      this.replays++;
      this.#allowance.spend(this.#start);
    }
    this.#owed = this.#allowed === false;
    this.#start = this.#allowed = undefined;
  }

  /** Whether it is time for a replay that was put off. If not yet, the client is woken then. */
  isDue(): boolean {
    const { platform, state, moreTicks, wake } = this.#host;
    this.stop();
    if (!this.#owed || state.status === "closed") return false;
    const { wait } = this.#allowance;
    if (wait === 0 && !moreTicks()) return true;
    this.#cancel = platform.after(wait, wake);
    return false;
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }
}
