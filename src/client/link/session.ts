// Keeps a client linked to its room: it connects, sends, resumes after a drop, and leaves.
import { messageOf, PropwireError, protocolError } from "../../base/errors.ts";
import { guarded, type Report } from "../../base/handlers.ts";
import { type Platform, soon } from "../../base/platform.ts";
import type { Rules } from "../../model/rules.ts";
import type { Farewell } from "../../wire/messages/downstream.ts";
import type { FramedLink } from "../../wire/framed_link.ts";
import type { Welcome } from "../../wire/handshake/handshake.ts";
import type { Moment } from "../../wire/time.ts";
import { LEAVE } from "../../wire/messages/upstream.ts";
import type { ClientState } from "../state.ts";
import type { Closed, ConnectOptions } from "../types.ts";
import type { Destination } from "./destination.ts";
import { type Dialer, type DialPlan, QUEUE_SILENCE, resumePatience } from "./dialer.ts";
import { Leaving } from "./leaving.ts";
import type { Losses, Membership } from "./membership.ts";
import type { Outbox } from "./outbox.ts";
import type { Seat } from "./seat.ts";
import type { ServerClock } from "./server_clock.ts";
import { type LinkParts, ServerLink, type ServerLinkEvents } from "./server_link.ts";
import { SnapshotDeadline } from "./snapshot_deadline.ts";

const CONNECT_TIMEOUT = 2000;
/** A match may have to wait for rooms to be made. */
const MATCH_TIMEOUT = 10_000;
/** The default for the time after the welcome, in which the snapshot has to start. */
const SNAPSHOT_TIMEOUT = 10_000;
/** The temporary refusals that a first connection waits out. */
const OUTAGES: readonly string[] = ["unreachable", "store-failed", "server-closed", "left"];

interface Parts {
  options: Pick<ConnectOptions, "timeout" | "match" | "onQueue" | "signal" | "reconnect">;
  platform: Platform;
  state: ClientState;
  rules: Pick<Rules, "limits">;
  outbox: Outbox;
  clock: ServerClock;
  dialer: Dialer;
  destination: Destination;
  membership: Membership;
  seat: Seat | undefined;
  report: Report;
  link: LinkParts;
  /** Throws if the client cannot stay in a room that has admitted it. */
  checkWelcome(welcome: Welcome): void;
  /** Ends the tick that a room's last answers belong to. */
  endTick(): void;
  /** Empties the mirror and the outbox, for the room of this welcome. */
  leaveBehind(welcome: Welcome): void;
}

/** What a session tells its client. */
interface SessionEvents {
  /** The first snapshot is complete. */
  begin(): void;
  /** A later tick is complete. */
  wake(): void;
  disconnected(why: Closed): void;
  /** The first tick after a resume is complete. */
  resumed(losses: Losses): void;
  transferred(from: string): void;
  end(closed: Closed, stopped: Promise<void>): void;
}

export class Session implements ServerLinkEvents {
  readonly #parts: Parts;
  readonly #events: SessionEvents;
  readonly #deadline: SnapshotDeadline;
  /** Aborted when no further link is wanted. */
  readonly #over = new AbortController();
  #link: ServerLink | undefined;
  #connecting: { resolve(): void; reject(error: unknown): void } | undefined;
  #dialing: Promise<void> = Promise.resolve();
  #lastLinkGone: Promise<void> | undefined;
  #pumpDue = false;
  /** In a transfer: the old room's last tick, or the new room's first, has come and is not applied. */
  #departing = false;
  #arriving = false;
  /** Set while messages wait for another. */
  #cancelWait: (() => void) | undefined;
  /** Set once the user has closed the client. */
  #leaving: Leaving | undefined;

  constructor(parts: Parts, events: SessionEvents) {
    this.#parts = parts;
    this.#events = events;
    this.#deadline = new SnapshotDeadline(parts.platform);
  }

  /** Resolves once the mirror holds the first snapshot. */
  connect(): Promise<void> {
    const { options, state: { lag }, dialer, destination, seat } = this.#parts;
    const { timeout = options.match ? MATCH_TIMEOUT : CONNECT_TIMEOUT, signal } = options;
    signal?.throwIfAborted();
    const abort = () => this.#fail(signal!.reason);
    signal?.addEventListener("abort", abort);
    if (timeout < Infinity) this.#connectWithin(timeout);
    if (seat?.claim && (options.match || seat.moved)) {
      destination.seated = { room: seat.moved ?? seat.room };
    }
    const { length } = dialer.routes;
    this.#dial({
      patience: () => [length > 1 ? timeout / length + lag : Infinity, Infinity],
      retries: ({ code }) => OUTAGES.includes(code),
      queued: (status) => {
        if (timeout < Infinity) this.#connectWithin(timeout + QUEUE_SILENCE);
        guarded(() => options.onQueue?.(status), this.#parts.report);
      },
    });
    return new Promise<void>((resolve, reject) => this.#connecting = { resolve, reject })
      .finally(() => signal?.removeEventListener("abort", abort));
  }

  #connectWithin(timeout: number): void {
    this.#deadline.set(timeout + 3 * this.#parts.state.lag, () => {
      this.#fail(this.#parts.dialer.unreachable(timeout));
    });
  }

  #dial(plan: Pick<DialPlan, "patience" | "retries" | "queued">): void {
    const { dialer, destination, membership } = this.#parts;
    this.#dialing = dialer.run({
      ...plan,
      signal: this.#over.signal,
      caller: {
        login: () => membership.login(),
        welcomed: (framed, welcome) => this.#welcomed(framed, welcome),
      },
    }).catch((error) => {
      // A link cut between the welcome and the snapshot ends the member, which nobody has used yet.
      const unused = this.#connecting && membership.welcome && error?.code === "connection-lost";
      if (!unused || this.#over.signal.aborted) return this.#fail(error);
      membership.welcome = undefined;
      destination.startOver();
      this.#dial(plan);
    });
  }

  #welcomed(framed: FramedLink, welcome: Welcome): void {
    const { options, state, clock, dialer, membership, link } = this.#parts;
    const how = membership.accept(welcome);
    // The server is there, and may need longer to encode a large room than it did to answer.
    if (how === "joined" && options.timeout === undefined) this.#connectWithin(SNAPSHOT_TIMEOUT);
    const stays = how !== "transferred";
    if (stays) state.id = welcome.id;
    state.rtt = dialer.rtt;
    clock.welcomed(welcome.now, dialer.rtt, how === "restarted" || !stays);
    this.#lastLinkGone = framed.gone;
    this.#link = new ServerLink(link, framed, welcome, this);
    try {
      if (stays) this.#parts.checkWelcome(welcome);
      if (how === "joined") this.#joined(welcome);
    } catch (error) {
      return this.#fail(error);
    }
    this.#link.pump();
  }

  #joined(welcome: Welcome): void {
    const { state, dialer, seat } = this.#parts;
    state.room = welcome.room ?? dialer.routes[0].room;
    if (welcome.rejoined) state.stamps = welcome.received;
    if (seat && welcome.room === undefined) {
      throw new PropwireError("unsupported", "Cannot remember a seat: the server is too old");
    }
    seat?.keep(welcome);
  }

  /**
   * Queues a message, and returns its number. Throws if the server would not take it. It may wait
   * `patience` ms for the next, to share its write.
   */
  send(
    frame: Uint8Array,
    moment: Moment | undefined = this.#parts.clock.moment(),
    patience = 0,
  ): number {
    const { state, outbox, rules } = this.#parts;
    if (state.status === "closed") {
      throw new PropwireError("closed", "The client is closed: check client.status before sending");
    }
    if (state.acting) {
      throw new TypeError(
        "Cannot send from inside an action or a step, which may run again: send after the emit, or from a listener",
      );
    }
    outbox.checkRoom(frame, rules.limits);
    if (patience > 0) {
      this.#cancelWait ??= this.#parts.platform.after(patience, () => this.#schedulePump());
    } else this.#schedulePump();
    return outbox.push(frame, moment);
  }

  /** Sends what is queued once the caller's present work is done, so that it makes one write. */
  #schedulePump(): void {
    this.#cancelWait?.();
    this.#cancelWait = undefined;
    if (this.#pumpDue) return;
    this.#pumpDue = true;
    soon(() => {
      this.#pumpDue = false;
      this.#link?.pump();
    });
  }

  /** Ticks are about to be applied. If they are another room's, the client becomes that room's. */
  applying(): void {
    const { state, membership, seat, leaveBehind, checkWelcome } = this.#parts;
    if (!this.#arriving) return;
    const welcome = membership.welcome!, from = state.room;
    this.#arriving = false;
    leaveBehind(welcome);
    membership.arrive();
    checkWelcome(welcome);
    state.id = welcome.id;
    state.room = welcome.room!;
    seat?.move(state.room);
    this.#events.transferred(from);
  }

  /** Ticks were applied, which may have opened the window and calls for a receipt. */
  applied(): void {
    if (this.#departing) {
      this.#departing = false;
      if (!this.#over.signal.aborted) this.#redial("", 0);
    }
    this.#link?.confirm();
    if (this.#parts.outbox.unsent > 0 && !this.#cancelWait) this.#schedulePump();
  }

  heard(progress: number): void {
    this.#deadline.heard(progress);
  }

  pumped(sent: boolean): void {
    this.#leaving?.pumped(sent);
  }

  ticked(): void {
    if (this.#leaving) return;
    const connecting = this.#connecting;
    if (this.#parts.outbox.held) {
      this.#arriving = true;
      this.#deadline.stop();
    }
    if (connecting === undefined && this.#parts.state.status === "connected") {
      return this.#events.wake();
    }
    this.#deadline.stop();
    const losses = this.#parts.membership.takeLosses();
    if (connecting !== undefined) this.#events.begin();
    else this.#events.resumed(losses);
    this.#connecting = undefined;
    connecting?.resolve();
  }

  #takeLink(): FramedLink | undefined {
    const link = this.#link;
    this.#link = undefined;
    link?.stop();
    return link?.framed;
  }

  dropped(message: string, silence: number, reason: Closed["reason"] = "connection-lost"): void {
    this.#takeLink()?.abort();
    if (this.#leaving) return this.#left();
    if (this.#parts.options.reconnect === false) {
      return this.#fail(new PropwireError(reason, message));
    }
    this.#redial(message, silence);
    if (this.#connecting === undefined) this.#events.disconnected({ reason, message });
  }

  #redial(message: string, silence: number): void {
    const { state, dialer, membership } = this.#parts;
    const { heartbeat, timeout } = membership.welcome!;
    if (!this.#deadline.running) {
      this.#deadline.set(Math.max(0, timeout - silence), () => {
        const why = messageOf(dialer.lastFailure ?? message);
        this.#fail(new PropwireError("timeout", `Could not resume within ${timeout} ms (${why})`));
      });
    }
    this.#dial({
      patience: (silences) => resumePatience(heartbeat, dialer.rtt, state.lag, silences),
      retries: () => true,
    });
  }

  farewell({ code, message, temporary }: Farewell): void {
    if (this.#leaving && code === "left") return this.#closeLink(true);
    if (temporary && code === "left" && !this.#connecting) return this.#moveOn(message);
    if (temporary || this.#leaving) return this.dropped(message, 0, code);
    this.#fail(new PropwireError(code, message));
  }

  /** Its member was transferred. Dialling drops what is not applied, so that waits for a poll. */
  #moveOn(room: string): void {
    const { destination, endTick } = this.#parts;
    this.#takeLink()?.abort();
    if (room) destination.matched = { room };
    this.#departing = true;
    endTick();
    this.#events.wake();
  }

  broken(error: unknown): void {
    if (error instanceof PropwireError) return this.#fail(error);
    this.#parts.report(error);
    this.#fail(protocolError(messageOf(error)));
  }

  #fail(error: unknown): void {
    if (this.#over.signal.aborted && !this.#leaving) return;
    const connecting = this.#connecting;
    const framed = this.#takeLink();
    if (connecting !== undefined && !this.#parts.membership.welcome?.rejoined) {
      // A new member that gives up after its welcome leaves, so that the room does not wait for it.
      framed?.write(LEAVE);
      framed?.close();
      this.#sendBeacon();
    } else framed?.abort();
    if (this.#leaving) return this.#left();
    const stopped = this.#stop();
    if (connecting !== undefined) return void stopped.then(() => connecting.reject(error));
    const { code: reason = "connection-lost", message } = error as Partial<PropwireError>;
    // The storage would otherwise gain an entry with every match that ends.
    if (reason === "dismissed") this.#parts.seat?.forget();
    this.#events.end(message ? { reason, message } : { reason }, stopped);
  }

  /** Wants no more links. Resolves when the last is gone. */
  async #stop(): Promise<void> {
    this.#over.abort();
    this.#deadline.stop();
    this.#leaving?.stop();
    this.#cancelWait?.();
    await this.#dialing;
    await this.#lastLinkGone;
  }

  /** Sends all that is queued, says goodbye and closes the link. */
  leave(): void {
    this.#deadline.stop();
    this.#parts.seat?.forget();
    this.#parts.outbox.push(LEAVE);
    this.#sendBeacon();
    this.#leaving = new Leaving(this.#parts, {
      stuck: () => this.dropped("", 0),
      sent: (confirmed) => this.#closeLink(confirmed),
    });
    if (this.#link === undefined) return this.#left();
    this.#link.confirm();
    this.#link.pump();
  }

  /** Repeats a leave, since the link may be gone, or go before it has delivered that. */
  #sendBeacon(): void {
    const { room, id, secret, features } = this.#parts.membership.welcome ?? {};
    if (!features?.includes("beacon")) return;
    for (const route of this.#parts.dialer.routes) {
      route.beacon?.(JSON.stringify({ room, id, secret }));
    }
  }

  #closeLink(confirmed: boolean): void {
    this.#takeLink()?.close();
    this.#left(confirmed);
  }

  #left(confirmed = false): void {
    if (this.#over.signal.aborted) return;
    const doubtful = confirmed ? 0 : this.#parts.outbox.unhandled - 1;
    const message = `${doubtful} of its last messages may not have reached the server`;
    this.#events.end(doubtful > 0 ? { reason: "left", message } : { reason: "left" }, this.#stop());
  }
}
