import { messageOf, PropwireError, protocolError } from "../base/errors.ts";
import { CLOSE_DEADLINE, CLOSE_GRACE } from "../base/link.ts";
import { Watchdog } from "../base/watchdog.ts";
import type { Farewell } from "../wire/downstream.ts";
import { SILENT_HEARTBEATS } from "../wire/flow.ts";
import type { Welcome } from "../wire/handshake.ts";
import type { Line } from "../wire/line.ts";
import { LEAVE } from "../wire/upstream.ts";
import type { ClientCore } from "./core.ts";
import { type Campaign, Dialer } from "./dialer.ts";
import type { Route } from "./login.ts";
import { Outbox } from "./outbox.ts";
import { adoptTerms, longestFrame } from "./terms.ts";
import type { Closed } from "./types.ts";
import { Uplink, type UplinkEvents } from "./uplink.ts";

const CONNECT_TIMEOUT = 2000;
/** The default for the time after the welcome, in which the snapshot has to start. */
const SNAPSHOT_TIMEOUT = 10_000;
/** The least time that a try at resuming gets, in ms. */
const LEAST_PATIENCE = 2000;
/** How long signs of life stand in for a snapshot that comes no further, in ms. */
const LONGEST_STANDSTILL = 30_000;
/** The temporary refusals that a first connection waits out. */
const OUTAGES: readonly string[] = ["unreachable", "store-failed", "server-closed"];

/** A client's membership, from its first login, over one link after another, to its end. */
export class Session implements UplinkEvents {
  readonly #core: ClientCore;
  readonly #dialer: Dialer;
  /** Aborted when no further link is wanted. */
  readonly #over = new AbortController();
  #uplink: Uplink | undefined;
  #welcome: Welcome | undefined;
  #lossless = true;
  /** Ends the wait for a first snapshot, for a resume, or for the last messages to go out. */
  #deadline: Watchdog | undefined;
  #connecting: { resolve(): void; reject(error: unknown): void } | undefined;
  #dialing: Promise<void> = Promise.resolve();
  #lastLine: Line | undefined;
  #pumpDue = false;
  #leaving = false;
  /** Set once `leave` has gone out, and the server's word that it came is awaited. */
  #parting = false;
  /** The fewest unhandled messages that a leaving client has had. */
  #unhandled = Infinity;
  /** The furthest that any link has come with the awaited snapshot, and when it did. */
  #furthest = -1;
  #furthestAt = 0;

  constructor(core: ClientCore, routes: readonly Route[]) {
    this.#core = core;
    this.#dialer = new Dialer(routes, core.platform);
  }

  /** Resolves once the mirror holds the first snapshot. */
  connect(): Promise<void> {
    const { options: { timeout = CONNECT_TIMEOUT, signal }, lag } = this.#core;
    signal?.throwIfAborted();
    const abort = () => this.#fail(signal!.reason);
    signal?.addEventListener("abort", abort);
    if (timeout < Infinity) this.#connectWithin(timeout);
    const { length } = this.#dialer.routes;
    this.#dial({
      patience: () => [length > 1 ? timeout / length + lag : Infinity, Infinity],
      retries: ({ code }) => OUTAGES.includes(code),
    });
    return new Promise<void>((resolve, reject) => this.#connecting = { resolve, reject })
      .finally(() => signal?.removeEventListener("abort", abort));
  }

  #connectWithin(timeout: number): void {
    const { platform, lag } = this.#core;
    this.#deadline?.stop();
    this.#deadline = new Watchdog(platform, timeout + 3 * lag, () => {
      this.#fail(this.#dialer.unreachable(timeout));
    });
  }

  #dial(campaign: Pick<Campaign, "patience" | "retries">): void {
    const { options, ownCatalog, traffic, logger, intake } = this.#core;
    const { name, token, password, adminPassword, reconnect = true } = options;
    const attempt: Campaign["attempt"] = () => {
      const { id, secret, epoch } = this.#welcome ?? {};
      const schema = ownCatalog.describe();
      return {
        login() {
          if (id === undefined) return { name, token, resumable: reconnect, schema };
          const { received } = intake;
          intake.restart(received);
          return { resume: { id, secret: secret!, epoch: epoch!, received }, schema };
        },
        password,
        adminPassword,
        traffic,
        trace: logger.debug &&
          ((line) => logger.debug!(`client ${this.#core.id || "new"}: ${line}`)),
        welcomed: (line, welcome) => this.#welcomed(line, welcome),
      };
    };
    this.#dialing = this.#dialer.run({ ...campaign, attempt, signal: this.#over.signal })
      .catch((error) => this.#fail(error));
  }

  #welcomed(line: Line, welcome: Welcome): void {
    const core = this.#core;
    const former = this.#welcome;
    if (
      welcome.heartbeat < 1 / SILENT_HEARTBEATS || welcome.id !== (former?.id ?? (welcome.id || -1))
    ) {
      throw protocolError("The server's welcome has a bad id or heartbeat");
    }
    adoptTerms(core.table, welcome, core.ownCatalog, former === undefined);
    if (former === undefined) core.outbox = new Outbox(welcome.received);
    else this.#resume(welcome, welcome.epoch !== former.epoch);
    if (former === undefined && core.options.timeout === undefined) {
      // The server is there, and may need longer to encode a large room than it did to answer.
      this.#connectWithin(SNAPSHOT_TIMEOUT);
    }
    this.#welcome = welcome;
    core.id = welcome.id;
    core.rtt = this.#dialer.rtt;
    core.table.timeline!.interval = welcome.tickRate && 1000 / welcome.tickRate;
    core.intake.restart(welcome.sent);
    line.splitter.limit = longestFrame(core.table.rules.limits);
    this.#lastLine = line;
    this.#uplink = new Uplink(core, line, welcome.heartbeat, this);
    this.#uplink.pump();
  }

  #resume({ received, handled }: Welcome, restarted: boolean): void {
    const { outbox, awaited } = this.#core;
    const error = new PropwireError("closed", "The server restarted before it answered");
    const lost = restarted ? (number: number) => awaited.fail(number, error) : undefined;
    if (!outbox.resume(received, handled, lost)) {
      throw new PropwireError(
        "connection-lost",
        "The server has lost writes that it had confirmed, or holds an older copy of its store",
      );
    }
    if (!restarted) return;
    awaited.failRequests(received, error);
    this.#lossless = false;
    const { frameBytes } = this.#core.table.rules.limits;
    for (const number of outbox.skipOversized(frameBytes)) {
      const message =
        `A message was given up: since the restart limits.frameBytes is ${frameBytes}`;
      const oversized = new PropwireError("limit-exceeded", message);
      awaited.fail(number, oversized);
      // Not at once, since the link is being handed over and a handler may close the client.
      queueMicrotask(() => this.#core.report(oversized));
    }
  }

  /** Sends what is queued once the caller's present work is done, so that it makes one write. */
  schedulePump(): void {
    if (this.#pumpDue) return;
    this.#pumpDue = true;
    queueMicrotask(() => {
      this.#pumpDue = false;
      this.#uplink?.pump();
    });
  }

  /** Ticks were applied, which may have opened the window and calls for a receipt. */
  applied(): void {
    this.#uplink?.confirm();
    if (this.#core.outbox.unsent > 0) this.schedulePump();
  }

  heard(progress: number): void {
    if (this.#leaving || this.#deadline === undefined) return;
    const now = this.#core.platform.now();
    if (progress > this.#furthest) [this.#furthest, this.#furthestAt] = [progress, now];
    if (now - this.#furthestAt < LONGEST_STANDSTILL) this.#deadline.feed();
  }

  ticked(): void {
    const core = this.#core;
    if (this.#leaving) return;
    const connecting = this.#connecting;
    if (connecting === undefined && core.status === "connected") return core.wake();
    this.#stopDeadline();
    if (connecting !== undefined) core.begin();
    else core.resumed(this.#lossless);
    this.#lossless = true;
    this.#connecting = undefined;
    connecting?.resolve();
  }

  #stopDeadline(): void {
    this.#deadline?.stop();
    this.#deadline = undefined;
    this.#furthest = -1;
  }

  #takeLine(): Line | undefined {
    const uplink = this.#uplink;
    this.#uplink = undefined;
    uplink?.stop();
    return uplink?.line;
  }

  dropped(message: string, silence: number, reason: Closed["reason"] = "connection-lost"): void {
    const core = this.#core;
    this.#takeLine()?.abort();
    if (this.#leaving) return this.#left();
    if (core.options.reconnect === false) return this.#fail(new PropwireError(reason, message));
    const { heartbeat, timeout } = this.#welcome!;
    this.#deadline ??= new Watchdog(core.platform, Math.max(0, timeout - silence), () => {
      const why = messageOf(this.#dialer.lastFailure ?? message);
      this.#fail(new PropwireError("timeout", `Could not resume within ${timeout} ms (${why})`));
    });
    const patience = () => Math.max(heartbeat * SILENT_HEARTBEATS, LEAST_PATIENCE) + 2 * core.lag;
    this.#dial({
      patience: () => [Math.min(patience(), LEAST_PATIENCE * 1.5 + 2 * core.lag), patience()],
      retries: () => true,
    });
    if (this.#connecting === undefined) core.disconnected({ reason, message });
  }

  dismissed({ code, message, temporary }: Farewell): void {
    if (this.#leaving && code === "left") return this.#part(true);
    if (temporary || this.#leaving) return this.dropped(message, 0, code);
    this.#fail(new PropwireError(code, message));
  }

  broken(error: unknown): void {
    if (error instanceof PropwireError) return this.#fail(error);
    this.#core.report(error);
    this.#fail(protocolError(messageOf(error)));
  }

  #fail(error: unknown): void {
    if (this.#over.signal.aborted && !this.#leaving) return;
    const connecting = this.#connecting;
    // A client that gives up after its welcome frees its seat.
    if (connecting !== undefined) this.#uplink?.line.write(LEAVE);
    const line = this.#takeLine();
    if (connecting !== undefined) line?.close();
    else line?.abort();
    if (this.#leaving) return this.#left();
    const stopped = this.#stop();
    if (connecting !== undefined) return void stopped.then(() => connecting.reject(error));
    const { code: reason = "connection-lost", message } = error as Partial<PropwireError>;
    this.#core.end(message ? { reason, message } : { reason }, stopped);
  }

  /** Wants no more links. Resolves when the last is gone. */
  async #stop(): Promise<void> {
    this.#over.abort();
    this.#stopDeadline();
    await this.#dialing;
    await this.#lastLine?.gone;
  }

  /** Sends all that is queued, says goodbye and closes the link. */
  leave(): void {
    this.#leaving = true;
    this.#stopDeadline();
    this.#core.outbox.push(LEAVE);
    if (this.#uplink === undefined) return this.#left();
    this.#deadline = new Watchdog(this.#core.platform, CLOSE_DEADLINE, () => this.dropped("", 0));
    this.#uplink.confirm();
    this.#uplink.pump();
  }

  pumped(sent: boolean): void {
    if (!this.#leaving) return;
    const { outbox, platform, rtt, lag } = this.#core;
    if (sent || outbox.unhandled < this.#unhandled) this.#deadline?.feed();
    this.#unhandled = outbox.unhandled;
    if (this.#parting || outbox.unsent > 0) return;
    if (outbox.unhandled === 1) return this.#part(true);
    this.#parting = true;
    this.#stopDeadline();
    this.#deadline = new Watchdog(platform, CLOSE_GRACE + rtt + lag, () => this.#part(false));
  }

  #part(confirmed: boolean): void {
    this.#takeLine()?.close();
    this.#left(confirmed);
  }

  #left(confirmed = false): void {
    if (this.#over.signal.aborted) return;
    const doubtful = confirmed ? 0 : this.#core.outbox.unhandled - 1;
    const message = `${doubtful} of its last messages may not have reached the server`;
    this.#core.end(doubtful > 0 ? { reason: "left", message } : { reason: "left" }, this.#stop());
  }
}
