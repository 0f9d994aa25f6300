// One link of a client that has been welcomed: it sorts frames, sends, and keeps the heartbeat.
import { ENTRY_OVERHEAD } from "../../base/limits.ts";
import type { Platform } from "../../base/platform.ts";
import { Watchdog } from "../../base/watchdog.ts";
import { concat } from "../../base/writer.ts";
import type { Rules } from "../../model/rules.ts";
import { type Farewell, readClose, readPing } from "../../wire/messages/downstream.ts";
import { longestFrame, RECEIPT_STEP, receiptStep, SILENT_HEARTBEATS } from "../../wire/flow.ts";
import { bodyOf, FRAME, isInTick, typeOf, unexpected } from "../../wire/frame.ts";
import type { FramedLink, FrameHandler } from "../../wire/framed_link.ts";
import { type Feature, sharedFeatures, type Welcome } from "../../wire/handshake/handshake.ts";
import { type Moment, momentFrame, NO_MOMENT, PROBE, readClock } from "../../wire/time.ts";
import { receiptFrame } from "../../wire/messages/upstream.ts";
import type { Roster } from "../../mirror/roster.ts";
import type { Outbox } from "./outbox.ts";
import type { ServerClock } from "./server_clock.ts";
import type { TickBuffer } from "./tick_buffer.ts";

export interface LinkParts {
  platform: Platform;
  state: { readonly id: number; readonly muted: boolean; rtt: number };
  rules: Pick<Rules, "limits">;
  buffer: Pick<TickBuffer, "bytes" | "received" | "unsplit" | "push">;
  outbox: Pick<Outbox, "take" | "credit">;
  roster: Pick<Roster, "time">;
  clock: Pick<ServerClock, "read">;
}

/** What a link tells its session, which stops it after `dropped`, `farewell` or `broken`. */
export interface ServerLinkEvents {
  /** Bytes have come. `progress` is how many of this link's so far may belong to ticks. */
  heard(progress: number): void;
  /** A tick is complete. */
  ticked(): void;
  /** Messages went out, or could have. */
  pumped(sent: boolean): void;
  dropped(why: string, silence: number): void;
  farewell(farewell: Farewell): void;
  broken(error: unknown): void;
}

/** With this much unsent on a link, a receipt would only add to the pile. */
const CLOGGED_BYTES = 4 * 1024 * 1024;

/** A new link reads the server's clock this many times in a row, and then once for each ping. */
const FIRST_PROBES = 4;

/** Bytes of ticks on one link, and the number of the last message among them. */
interface Progress {
  bytes: number;
  received: number;
}

export class ServerLink implements FrameHandler {
  readonly framed: FramedLink;
  readonly #parts: LinkParts;
  readonly #events: ServerLinkEvents;
  readonly #watchdog: Watchdog;
  readonly #heartbeat: number;
  readonly #features: ReadonlySet<Feature>;
  /** The last that this link has sent. */
  #moment: Moment = NO_MOMENT;
  #probes = 0;
  /** When the unanswered probe was sent. */
  #probedAt: number | undefined;
  #cancelBeat: (() => void) | undefined;
  #confirmed: Progress;
  /** How far the ticks that have come whole would take the client, and with the one under way. */
  #whole: Progress;
  readonly #arrived: Progress;

  constructor(parts: LinkParts, framed: FramedLink, welcome: Welcome, events: ServerLinkEvents) {
    const { heartbeat } = welcome;
    this.#features = sharedFeatures(welcome.features);
    this.framed = framed;
    this.#parts = parts;
    this.#events = events;
    this.#heartbeat = heartbeat;
    this.#arrived = { bytes: 0, received: parts.buffer.received };
    this.#confirmed = this.#whole = { ...this.#arrived };
    const silence = heartbeat * SILENT_HEARTBEATS;
    this.#watchdog = new Watchdog(parts.platform, silence, () => {
      events.dropped(`The server was silent for ${Math.round(silence)} ms`, silence);
    });
    framed.splitter.limit = longestFrame(parts.rules.limits);
    framed.handler = this;
    this.#scheduleBeat();
    this.#probe();
  }

  #probe(): void {
    if (!this.#features.has("time") || this.#probedAt !== undefined) return;
    this.#probes++;
    this.#probedAt = this.#parts.platform.now();
    this.framed.write(PROBE);
  }

  // Pings can be stuck behind a large snapshot, so the client does not wait for them to show life.
  #scheduleBeat(): void {
    this.#cancelBeat?.();
    this.#cancelBeat = this.#parts.platform.after(this.#heartbeat * 1.25, () => this.#receipt(0));
  }

  // A closing client applies nothing, but its server must not wait for it to.
  get #progress(): Progress {
    return this.#parts.state.muted ? this.#whole : this.#parts.buffer;
  }

  #receipt(ping: number): void {
    const { bytes, received } = this.#progress;
    this.#confirmed = { bytes, received };
    if (this.framed.link.buffered < CLOGGED_BYTES) {
      this.framed.write(receiptFrame({ ping, bytes, received }));
    }
    this.#scheduleBeat();
  }

  /** Tells the server how far the client has come, if that is far. */
  confirm(): void {
    const progress = this.#progress;
    const bytes = progress.bytes - this.#confirmed.bytes;
    const messages = progress.received - this.#confirmed.received;
    const cost = messages && bytes + messages * ENTRY_OVERHEAD;
    if (bytes >= RECEIPT_STEP || cost >= receiptStep(this.#parts.rules.limits)) {
      this.#receipt(0);
    }
  }

  /** Sends the messages that the window has room for, in one write. */
  pump(): void {
    const parts: Uint8Array[] = [];
    const timed = this.#features.has("time");
    const frames = this.#parts.outbox.take((frame, moment) => {
      if (timed && moment !== undefined && moment !== this.#moment) {
        parts.push(momentFrame(moment, this.#moment));
        this.#moment = moment;
      }
      parts.push(frame);
    });
    if (parts.length > 0) this.framed.write(parts.length === 1 ? parts[0] : concat(parts));
    this.framed.traffic.messagesSent += frames.length;
    this.#events.pumped(frames.length > 0);
  }

  stop(): void {
    this.paused();
    this.#watchdog.stop();
    this.#cancelBeat?.();
  }

  heard(count: number): void {
    this.#parts.buffer.unsplit = this.framed.splitter.pending + count;
    this.#watchdog.feed();
    this.#events.heard(this.#arrived.bytes + this.framed.splitter.pending);
  }

  paused(): void {
    this.#parts.buffer.unsplit = 0;
  }

  frame(frame: Uint8Array): void {
    const { state, buffer, outbox, roster } = this.#parts;
    const type = typeOf(frame);
    buffer.unsplit -= frame.length;
    if (isInTick(type)) {
      this.#arrived.bytes += frame.length;
      if (type >= FRAME.event) this.#arrived.received++;
      else if (type === FRAME.tick) this.#whole = { ...this.#arrived };
      if (state.muted) this.confirm();
      else if (buffer.push(frame)) this.#events.ticked();
    } else if (type === FRAME.ping) {
      const { number, times } = readPing(frame);
      roster.time(times);
      state.rtt = times.find(([id]) => id === state.id)?.[1] || state.rtt;
      this.#receipt(number);
      this.#probe();
    } else if (type === FRAME.clock && this.#probedAt !== undefined) {
      this.#parts.clock.read(readClock(frame), this.#parts.platform.now() - this.#probedAt);
      this.#probedAt = undefined;
      if (this.#probes < FIRST_PROBES) this.#probe();
    } else if (type === FRAME.credit) {
      outbox.credit(bodyOf(frame).uint());
      this.pump();
    } else if (type === FRAME.close) this.#events.farewell(readClose(frame));
    else throw unexpected(frame);
  }

  broken(error: unknown): void {
    this.#events.broken(error);
  }

  closed(error?: Error): void {
    this.#events.dropped(`The link was ${error ? `lost: ${error.message}` : "closed"}`, 0);
  }
}
