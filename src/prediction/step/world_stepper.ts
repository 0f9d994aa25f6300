// Keeps a client's steps coming as its step clock calls for them, as far as its time allows.
import type { StepNews } from "../../wire/step.ts";
import { Allowance } from "../allowance.ts";
import type { PredictorHost } from "../contract.ts";
import { MOST_AT_ONCE, Pacer } from "../pacer.ts";
import { StepClock } from "./step_clock.ts";

/** First runs of steps may take this share of the time, and this many ms at once. */
const SHARE = 0.7;
const BURST = 50;

type Host = Pick<PredictorHost, "platform" | "clock" | "state" | "polled">;

/** Each gets a step's number, and when it was due on the room's clock. */
interface Turns {
  /** Sends the input for a step. */
  input(number: number, time: number): void;
  run(number: number, time: number): void;
}

export class WorldStepper {
  readonly clock: StepClock;
  /** The last step that the mirror shows. */
  shown = NaN;
  readonly #host: Host;
  readonly #turns: Turns;
  readonly #allowance: Allowance;
  #pacer: Pacer | undefined;
  #advancing = false;
  /** Whether steps that were due had to be left for want of time. */
  #behind = false;

  constructor(host: Host, rate: number, turns: Turns) {
    this.clock = new StepClock(host, rate);
    this.#host = host;
    this.#turns = turns;
    this.#allowance = new Allowance(host.platform, SHARE, BURST);
  }

  /** Takes in a tick. Returns false if its step is not one that was predicted, or the last again. */
  heard(news: StepNews): boolean {
    const { clock } = this, { platform, polled } = this.#host;
    // It goes back only if the room has reopened under an earlier clock.
    const predicted = news.number >= clock.confirmed && news.number <= this.shown;
    clock.heard(news);
    if (!predicted) this.shown = news.number;
    if (polled) return predicted;
    const length = 1000 / clock.rate;
    this.#pacer ??= new Pacer(platform, {
      span: length * MOST_AT_ONCE,
      wait: () => {
        const wait = clock.timeOf(this.shown + 1) - this.#host.clock.now();
        // A step that is due already is held up, by the allowance or for want of ticks.
        return wait > 0 ? Math.min(wait, length) : this.#allowance.wait || length;
      },
      take: (age) => this.advance(age),
    });
    return predicted;
  }

  /** Ticks have been applied, or `poll()` has found none. */
  polled(): void {
    if (this.#pacer === undefined) this.advance();
    else this.#pacer.nudge();
  }

  frame(time: number): void {
    this.#pacer?.frame(time);
  }

  /** Runs the steps that were due `age` ms ago. */
  advance(age = 0): void {
    const { platform, state } = this.#host, { clock } = this;
    if (this.#advancing || state.acting) return;
    this.#advancing = true;
    const due = clock.due(age);
    while (this.shown < due && state.status !== "closed" && this.#allowance.wait === 0) {
      const start = platform.now(), number = this.shown + 1, time = clock.timeOf(number);
      // After a pause only the last few steps get input. A client that is behind may never reach those.
      const recent = number > due - Math.max(MOST_AT_ONCE, clock.rate / 20);
      if (recent || this.#behind) this.#turns.input(number, time);
      // The program's code for that may have polled.
      if (this.shown !== number - 1) continue;
      this.#turns.run(this.shown = number, time);
      this.#allowance.spend(start);
    }
    this.#behind = this.shown < due;
    this.#advancing = false;
  }

  stop(): void {
    this.#pacer?.stop();
  }
}
