// Tries a client's routes in turn, with jittered back-off, until a server welcomes or refuses it.
import { messageOf, PropwireError } from "../../base/errors.ts";
import type { Platform } from "../../base/platform.ts";
import { SILENT_HEARTBEATS } from "../../wire/flow.ts";
import type { QueueStatus } from "../../wire/handshake/handshake.ts";
import type { Destination } from "./destination.ts";
import {
  type Attempt,
  type Caller,
  logIn,
  type LoginSettings,
  type Route,
  TemporaryRefusal,
} from "./login.ts";

const FIRST_PAUSE = 50;
const LONGEST_PAUSE = 1000;
/** After this many links in a row that ended within `FIRST_PAUSE`, each redial waits. */
const BRIEF_LINKS = 16;
const NO_ANSWER = "no answer";
const NOT_LET_IN = "the server answered, but did not let the client in";

/** The least that a try at resuming waits for its welcome, in ms. */
const LEAST_FOR_WELCOME = 2000;
/**
 * It waits this long for the server's first answer, and longer by as much after each silence: a
 * frozen node of a cluster still accepts links, while another may have the room already.
 */
const STEP_FOR_ANSWER = 1000;
const MOST_FOR_ANSWER = 3000;

/** A queue speaks once a second. After this many ms of silence the client queues again. */
export const QUEUE_SILENCE = 6000;

/** How long a try at resuming waits for the server's first answer, and then for its welcome. */
export function resumePatience(
  heartbeat: number,
  rtt: number,
  lag: number,
  silences: number,
): [answer: number, welcome: number] {
  const welcome = Math.max(heartbeat * SILENT_HEARTBEATS, LEAST_FOR_WELCOME);
  const answer = Math.min(welcome, MOST_FOR_ANSWER, STEP_FOR_ANSWER * (silences + 1) + 4 * rtt);
  return [answer + 2 * lag, welcome + 2 * lag];
}

/** How one run of tries goes. */
export interface DialPlan {
  readonly caller: Caller;
  /** Ends the run: it rejects with this signal's reason. */
  readonly signal: AbortSignal;
  /**
   * How long one try may wait for the server's first answer, and then for its welcome, in ms.
   * `silences` counts the run's tries that have waited in vain.
   */
  patience(silences: number): [answer: number, welcome: number];
  /** Whether to go on after a refusal that the server calls temporary. */
  retries(error: TemporaryRefusal): boolean;
  queued?(status: QueueStatus): void;
}

export class Dialer {
  /** Why the last try failed. */
  lastFailure: unknown;
  /** The round trip of the last handshake, in ms. */
  rtt = 0;
  readonly routes: readonly Route[];
  readonly #platform: Platform;
  readonly #settings: LoginSettings;
  readonly #destination: Destination | undefined;
  #turn = 0;
  #answeredAt = -Infinity;
  #briefLinks = 0;

  /** Without a `destination`, it dials only the routes' own rooms. */
  constructor(
    routes: readonly Route[],
    platform: Platform,
    settings: LoginSettings,
    destination?: Destination,
  ) {
    this.routes = routes;
    this.#platform = platform;
    this.#settings = settings;
    this.#destination = destination;
  }

  /** Why nothing came of a first connection within `timeout` ms. */
  unreachable(timeout: number): PropwireError {
    if (this.lastFailure instanceof PropwireError) return this.lastFailure;
    const urls = this.routes.map(({ url }) => url).join(" or ");
    const why = this.lastFailure === undefined ? NO_ANSWER : messageOf(this.lastFailure);
    const check = why === NOT_LET_IN
      ? "its authenticate, room function, store and poll() keep up"
      : `the server runs there${/^wss?:/.test(urls) ? " with web()" : ""}`;
    return new PropwireError(
      "unreachable",
      `Cannot reach ${urls} within ${timeout} ms (${why}). Check that ${check}, or ` +
        "raise the timeout",
    );
  }

  async run(plan: DialPlan): Promise<void> {
    const { signal } = plan;
    const brief = this.#platform.now() - this.#answeredAt < FIRST_PAUSE;
    this.#briefLinks = brief ? this.#briefLinks + 1 : 0;
    if (this.#briefLinks > BRIEF_LINKS) await this.#pause(1, signal);
    for (let tries = 1, silences = 0; true; tries++) {
      signal.throwIfAborted();
      const route = this.routes[this.#turn++ % this.routes.length];
      try {
        while (await this.#tryOnce(route, plan, silences)) signal.throwIfAborted();
        return;
      } catch (error) {
        signal.throwIfAborted();
        if (this.#destination?.failed(error)) continue;
        const retry = error instanceof TemporaryRefusal
          ? plan.retries(error)
          : !(error instanceof PropwireError);
        if (!retry) throw error;
        this.lastFailure = error;
        if (messageOf(error) === NO_ANSWER) silences++;
      }
      const rounds = tries / this.routes.length;
      if (Number.isInteger(rounds)) await this.#pause(rounds, signal);
    }
  }

  async #tryOnce(route: Route, plan: DialPlan, silences: number): Promise<boolean> {
    const platform = this.#platform;
    const attempt = new AbortController();
    const abort = () => attempt.abort(plan.signal.reason);
    const [forAnswer, forWelcome] = plan.patience(silences);
    const wait = (ms: number) =>
      ms === Infinity ? undefined : platform.after(ms, () => attempt.abort(new Error(NO_ANSWER)));
    let cancel = wait(forAnswer);
    let sentAt = 0;
    plan.signal.addEventListener("abort", abort);
    try {
      const plain: Attempt = {
        ...this.#settings,
        ...plan.caller,
        platform,
        route,
        signal: attempt.signal,
        sending: () => sentAt = platform.now(),
        queued: (status) => {
          cancel?.();
          cancel = wait(QUEUE_SILENCE);
          plan.queued?.(status);
        },
        challenged: () => {
          this.#answeredAt = platform.now();
          this.rtt = this.#answeredAt - sentAt;
          // A refusal says more than a try that is cut short.
          if (!(this.lastFailure instanceof TemporaryRefusal)) {
            this.lastFailure = new Error(NOT_LET_IN);
          }
          cancel?.();
          cancel = wait(forWelcome);
        },
      };
      return await logIn(this.#destination?.direct(plain) ?? plain);
    } finally {
      cancel?.();
      plan.signal.removeEventListener("abort", abort);
    }
  }

  #pause(rounds: number, signal: AbortSignal): Promise<void> {
    const longest = Math.min(FIRST_PAUSE * 1.5 ** (rounds - 1), LONGEST_PAUSE);
    const jitter = 0.5 + this.#platform.random(1)[0] / 512;
    return new Promise((resolve) => {
      const end = () => {
        cancel();
        signal.removeEventListener("abort", end);
        resolve();
      };
      const cancel = this.#platform.after(longest * jitter, end);
      signal.addEventListener("abort", end);
    });
  }
}
