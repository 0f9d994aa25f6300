import { Watchdog } from "../base/watchdog.ts";
import { concat } from "../base/writer.ts";
import { type Farewell, readClose, readPing } from "../wire/downstream.ts";
import { RECEIPT_STEP, SILENT_HEARTBEATS } from "../wire/flow.ts";
import { bodyOf, FRAME, typeOf, unexpected } from "../wire/frame.ts";
import type { Line, LineHandler } from "../wire/line.ts";
import { receiptFrame } from "../wire/upstream.ts";
import type { ClientCore } from "./core.ts";

/** What an uplink tells its session. After any of the last three, the uplink is stopped. */
export interface UplinkEvents {
  /** Bytes have come. */
  heard(): void;
  /** A tick is complete. */
  ticked(): void;
  /** Messages went out, or could have. */
  pumped(sent: boolean): void;
  dropped(why: string, silence: number): void;
  dismissed(farewell: Farewell): void;
  broken(error: unknown): void;
}

/** One link of a client that has been welcomed: it sorts frames, sends, and keeps the heartbeat. */
export class Uplink implements LineHandler {
  readonly line: Line;
  readonly #core: ClientCore;
  readonly #events: UplinkEvents;
  readonly #watchdog: Watchdog;
  readonly #heartbeat: number;
  #cancelBeat: (() => void) | undefined;
  #confirmedBytes = 0;

  constructor(core: ClientCore, line: Line, heartbeat: number, events: UplinkEvents) {
    this.line = line;
    this.#core = core;
    this.#events = events;
    this.#heartbeat = heartbeat;
    const silence = heartbeat * SILENT_HEARTBEATS;
    this.#watchdog = new Watchdog(core.platform, silence, () => {
      events.dropped(`The server was silent for ${Math.round(silence)} ms`, silence);
    });
    line.handler = this;
    this.#scheduleBeat();
  }

  // Pings can be stuck behind a large snapshot, so the client does not wait for them to show life.
  #scheduleBeat(): void {
    this.#cancelBeat?.();
    this.#cancelBeat = this.#core.platform.after(this.#heartbeat * 1.25, () => this.#receipt(0));
  }

  #receipt(ping: number): void {
    const { bytes, received } = this.#core.intake;
    this.#confirmedBytes = bytes;
    if (this.line.link.buffered < 4 * 1024 * 1024) {
      this.line.write(receiptFrame({ ping, bytes, received }));
    }
    this.#scheduleBeat();
  }

  /** Tells the server how far the client has come, if that is far. */
  confirm(): void {
    if (this.#core.intake.bytes - this.#confirmedBytes >= RECEIPT_STEP) this.#receipt(0);
  }

  /** Sends the messages that the window has room for, in one write. */
  pump(): void {
    const frames = this.#core.outbox.take();
    if (frames.length > 0) this.line.write(frames.length === 1 ? frames[0] : concat(frames));
    this.#core.traffic.messagesSent += frames.length;
    this.#events.pumped(frames.length > 0);
  }

  stop(): void {
    this.#watchdog.stop();
    this.#cancelBeat?.();
  }

  heard(): void {
    this.#watchdog.feed();
    this.#events.heard();
  }

  frame(frame: Uint8Array): void {
    const core = this.#core;
    const type = typeOf(frame);
    if (type >= FRAME.tick && type <= FRAME.denied) {
      if (core.intake.push(frame)) this.#events.ticked();
    } else if (type === FRAME.ping) {
      const { number, times } = readPing(frame);
      core.roster.time(times);
      core.rtt = times.find(([id]) => id === core.id)?.[1] || core.rtt;
      this.#receipt(number);
    } else if (type === FRAME.credit) {
      core.outbox.credit(bodyOf(frame).uint());
      this.pump();
    } else if (type === FRAME.close) this.#events.dismissed(readClose(frame));
    else throw unexpected(frame);
  }

  broken(error: unknown): void {
    this.#events.broken(error);
  }

  closed(error?: Error): void {
    this.#events.dropped(`The link was ${error ? `lost: ${error.message}` : "closed"}`, 0);
  }
}
