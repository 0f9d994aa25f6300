// Which step a client should have reached. It runs ahead of the room's clock by its lead, so that an
// action arrives just before the server runs the step that it was made for.
import { SlewedClock } from "../../base/clock.ts";
import { stepAt, type StepNews, timeOfStep } from "../../wire/step.ts";
import type { PredictorHost } from "../contract.ts";

/** Until the server has measured the lead, it is the way there and this many ms. */
const FIRST_MARGIN = 40;

export class StepClock {
  readonly rate: number;
  /** The last step that the mirror has from the server. */
  confirmed = NaN;
  readonly #clock: PredictorHost["clock"];
  /** The room's clock and the lead. The lead changes gently, so that motion stays even. */
  readonly #ahead: SlewedClock;

  constructor({ platform, clock }: Pick<PredictorHost, "platform" | "clock">, rate: number) {
    this.rate = rate;
    this.#clock = clock;
    this.#ahead = new SlewedClock(platform);
  }

  heard({ number, lead }: StepNews): void {
    const clock = this.#clock;
    this.confirmed = number;
    this.#ahead.aim(lead ?? clock.rtt / 2 + FIRST_MARGIN, clock.now());
  }

  /** In ms. */
  get lead(): number {
    const now = this.#clock.now();
    return this.#ahead.now(now) - now;
  }

  /** How many ms an action usually waits at the server for its step. */
  get margin(): number {
    return Math.max(0, this.lead - this.#clock.rtt / 2) + 1000 / this.rate;
  }

  /** The last step that was due `age` ms ago. It is at most a second past the last tick. */
  due(age = 0): number {
    const ahead = this.#ahead.now(this.#clock.now()) - age;
    return Math.min(stepAt(ahead, this.rate), this.confirmed + Math.floor(this.rate));
  }

  /** When a step is due here, on the room's clock. */
  timeOf(number: number): number {
    return timeOfStep(number, this.rate) - this.lead;
  }
}
