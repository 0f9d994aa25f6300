// `client.events.repeat`: sends an action at its rate, on the room's clock or before its world's steps.
import { answerTime } from "../wire/time.ts";
import type { PredictorHost } from "./contract.ts";
import { MOST_AT_ONCE, Pacer } from "./pacer.ts";
import type { StepClock } from "./step/step_clock.ts";

interface Repeated {
  readonly rate: number;
  readonly burst: number;
  /** How many of its messages the server has not answered. */
  unanswered(): number;
  /** Sends the action that was due at `time`. */
  send(time: number): void;
}

type Host = Pick<PredictorHost, "platform" | "state" | "clock" | "report" | "table">;

export interface Repeating {
  /** A view is about to draw the frame of `time` on the local clock. */
  frame?(time: number): void;
  /** A step of the world, which was due at `time`, is about to run for the first time. */
  step?(number: number, time: number): void;
  stop(): void;
}

export function startRepeating(
  host: Host,
  { rate, burst, unanswered, send }: Repeated,
  steps: StepClock | undefined,
): Repeating {
  const { platform, state, clock, report, table } = host;
  const interval = 1000 / rate;
  const bank = 1 + Math.floor(burst / interval);
  let stopped = false;

  // All that is unanswered may reach the server at once after a stall, so it must fit the bank there.
  // Only on a link whose usual answer takes longer than that is more sent, which the server allows.
  function resting(): boolean {
    const usual = answerTime(clock.rtt, table.timeline!.interval) + (steps?.margin ?? 0);
    return state.status !== "connected" || unanswered() >= Math.max(bank, usual / interval + 1);
  }

  function attempt(time: number): void {
    try {
      if (!stopped && !resting()) send(time);
    } catch (error) {
      report(error);
    }
  }

  if (steps !== undefined) {
    const first = steps.due() + 1;
    const sentBefore = (number: number) => Math.ceil((number - first) * rate / steps.rate - 1e-9);
    return {
      step(number, time) {
        if (number < first) return;
        for (let left = sentBefore(number + 1) - sentBefore(number); left > 0; left--) {
          attempt(time);
        }
      },
      stop: () => void (stopped = true),
    };
  }

  let next = clock.now();
  const pacer = new Pacer(platform, {
    span: interval * Math.min(MOST_AT_ONCE, bank),
    wait: () => next - clock.now(),
    take(age) {
      const due = Math.floor((clock.now() - age - next) / interval + 0.001) + 1;
      const most = Math.min(due, MOST_AT_ONCE, bank);
      next += (due - most) * interval;
      for (let left = most; left > 0; left--) {
        // Moved on first, since `send` runs the user's code, which may draw a frame.
        const time = next;
        next += interval;
        attempt(time);
      }
    },
  });
  return {
    frame: (time) => pacer.frame(time),
    stop() {
      stopped = true;
      pacer.stop();
    },
  };
}
