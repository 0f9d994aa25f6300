// A client's status from its first snapshot to its close, and when ticks and handlers get to run.
import { PropwireError } from "../base/errors.ts";
import type { Logger } from "../base/logger.ts";
import type { Platform } from "../base/platform.ts";
import { printable } from "../base/text.ts";
import type { Notices } from "../model/notices.ts";
import type { Losses } from "./link/membership.ts";
import type { Answers } from "./messages/answers.ts";
import type { Notifier } from "./messages/notifier.ts";
import type { ClientState } from "./state.ts";
import type { TickApplier } from "./tick_applier.ts";
import type { Closed } from "./types.ts";

/** The most changes of status that wait for `poll()`. Beyond that, the oldest pair is dropped. */
const MOST_STATUS_CHANGES = 64;

interface Parts {
  /** Whether only the user's `poll()` applies ticks and runs handlers. */
  manual: boolean;
  platform: Platform;
  logger: Logger;
  state: ClientState;
  notices: Pick<Notices, "whenNotified">;
  applier: TickApplier;
  answers: Pick<Answers, "failAll">;
  notifier: Pick<Notifier, "emit">;
  session: { applying(): void; applied(): void; broken(error: unknown): void; leave(): void };
}

/** The only part that changes `status` and `muted`. */
export class Lifecycle {
  readonly closed: Promise<Closed>;
  readonly #parts: Parts;
  /** Changes of status that the handlers have yet to hear. */
  readonly #statusChanges: [name: string, detail: unknown][] = [];
  /** Set until the caller of `connect` has had its turn to add handlers, and resolves then. */
  #hold: Promise<void> | undefined;
  #polling = false;
  #drops = 0;
  #settle!: (closed: Closed) => void;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.closed = new Promise((resolve) => this.#settle = resolve);
  }

  /** While the client knows that its mirror is stale, a number that tells this spell from others. */
  get staleness(): number | undefined {
    const { state, applier } = this.#parts;
    const stale = state.status === "reconnecting" || (applier.behind && !this.#polling);
    return stale ? applier.ticks + this.#drops : undefined;
  }

  /** Applies the first snapshot. Handlers wait a turn, so that those added next miss nothing. */
  begin(): void {
    const { applier, session, platform } = this.#parts;
    // Its link may have been cut, and its member transferred, before the first snapshot came.
    session.applying();
    applier.applyFirst();
    session.applied();
    this.#hold = new Promise((resolve) => {
      platform.after(0, () => {
        this.#hold = undefined;
        this.wake();
        resolve();
      });
    });
  }

  disconnected(detail: Closed): void {
    if (this.#parts.state.status === "reconnecting") return;
    this.#drops++;
    this.#become("reconnecting", `reconnecting (${printable(detail.message ?? "")})`);
    if (this.#statusChanges.length >= MOST_STATUS_CHANGES) this.#statusChanges.splice(1, 2);
    this.#notify("disconnect", detail);
  }

  resumed(losses: Losses): void {
    this.#become("connected", "resumed");
    this.#notify("reconnect", losses);
  }

  /** It is told once the tick in hand shows. */
  transferred(from: string): void {
    this.#statusChanges.push(["transfer", { from }]);
  }

  #become(status: ClientState["status"], news: string): void {
    const { state, logger } = this.#parts;
    state.status = status;
    logger.info?.(`client ${state.id}: ${news}`);
  }

  #notify(name: string, detail: unknown): void {
    this.#statusChanges.push([name, detail]);
    this.wake();
  }

  /** Something waits to be applied or heard. */
  wake(): void {
    if (!this.#parts.manual && this.#hold === undefined) this.poll();
  }

  poll(): void {
    // From a listener or handler, a tick would overtake what the others have yet to hear.
    if (!this.#polling) this.#parts.notices.whenNotified(this.#pollNow);
  }

  readonly #pollNow = (): void => {
    const { state, applier, session } = this.#parts;
    this.#polling = true;
    try {
      if (!state.muted) applier.drain(() => session.applying(), this.#tellResume);
    } catch (error) {
      state.muted = true;
      session.broken(error);
    }
    session.applied();
    while (this.#statusChanges.length > 0) this.#tellNext();
    this.#polling = false;
  };

  /** Only the newest link's ticks are kept, so any resume or transfer that is untold came before this tick. */
  readonly #tellResume = (): void => {
    while (this.#statusChanges.some(([name]) => name === "reconnect" || name === "transfer")) {
      this.#tellNext();
    }
  };

  #tellNext(): void {
    this.#parts.notifier.emit(...this.#statusChanges.shift()!);
  }

  close(): Promise<Closed> {
    const { state, session } = this.#parts;
    state.muted = true;
    // A client that had ended may still owe its `close` handlers to a `poll()` that never comes.
    if (state.status === "closed") return this.closed.finally(() => this.poll());
    state.status = "closed";
    this.#failAll("The client was closed before the server answered");
    session.leave();
    return this.closed;
  }

  #failAll(message: string): void {
    this.#parts.answers.failAll(new PropwireError("closed", message));
  }

  /** The membership is over. `stopped` resolves when its last link is gone. */
  end(closed: Closed, stopped: Promise<void>): void {
    const why = printable(closed.message ? `${closed.reason}: ${closed.message}` : closed.reason);
    const fail = () => this.#failAll(`The client closed before the server answered (${why})`);
    this.#become("closed", `closed (${why})`);
    // The hold may be keeping back the server's last events and answers, which come first.
    if (this.#hold === undefined) fail();
    Promise.all([stopped, this.#hold?.then(fail)]).then(() => {
      this.#statusChanges.push(["close", closed]);
      if (this.#parts.state.muted) this.poll();
      else this.wake();
      this.#settle(closed);
    });
  }
}
