// One spectator's link: what it was sent, what it has confirmed, and whether it is behind. Hot path.
import { messageOf, PropwireError, protocolError } from "../../base/errors.ts";
import { concat } from "../../base/writer.ts";
import { RECEIPT_STEP, SILENT_HEARTBEATS } from "../../wire/flow.ts";
import { FRAME, typeOf, unexpected } from "../../wire/frame.ts";
import type { FramedLink, FrameHandler } from "../../wire/framed_link.ts";
import { closeFrame, type Farewell } from "../../wire/messages/downstream.ts";
import { readReceipt } from "../../wire/messages/upstream.ts";

/** The longest frame that a spectator may send. */
const RECEIPT_BYTES = 32;
/** It may send this many receipts for each heartbeat, besides one for each `RECEIPT_STEP`. */
const RECEIPTS_PER_BEAT = 8;

/** A smaller present is copied, so that it leaves in one write with the frames around it. */
const WORTH_SHARING = 32 * 1024;

/** What a link asks of its gallery. */
export interface Usher {
  /** It was behind, and has caught up. */
  caughtUp(spectator: SpectatorLink): void;
  gone(spectator: SpectatorLink): void;
}

export class SpectatorLink implements FrameHandler {
  readonly framed: FramedLink;
  /** Whether it is sent each tick. If not, it waits for the present. */
  live = false;
  /** The last ticks written. Links that have the same share their backlog's memory. */
  lastWrite: Uint8Array | undefined;
  readonly #usher: Usher;
  #sent = 0;
  #applied = 0;
  /** Backlog that is cheaper to send than the present would be. */
  #leeway = 0;
  /** What had been sent at the last heartbeat, and whether that before it is still unconfirmed. */
  #sentAtBeat = 0;
  #late = false;
  #silentBeats = 0;
  #receiptsLeft = 2 * RECEIPTS_PER_BEAT;

  constructor(framed: FramedLink, usher: Usher) {
    this.framed = framed;
    this.#usher = usher;
    framed.handler = this;
    framed.splitter.limit = RECEIPT_BYTES;
  }

  // The link is asked as well, since a client can confirm what it never read.
  get #backlog(): number {
    return Math.max(this.#sent - this.#applied, this.framed.link.buffered);
  }

  /** Whether it waits for the present, and has room for it. */
  get due(): boolean {
    return !this.live && this.#backlog < RECEIPT_STEP;
  }

  /** Sends the present, after which it is live. A `welcome` goes first, and is not confirmed. */
  catchUp(present: Uint8Array, clock: Uint8Array, welcome?: Uint8Array): void {
    this.live = true;
    this.#leeway = 2 * present.length;
    this.#sent += present.length + clock.length;
    this.lastWrite = present;
    const parts = welcome ? [welcome, present, clock] : [present, clock];
    for (const part of present.length < WORTH_SHARING ? [concat(parts)] : parts) {
      this.framed.write(part);
    }
  }

  /** Sends ticks, unless it has fallen too far behind. They have headroom. */
  show(ticks: Uint8Array, backlogBytes: number): void {
    const backlog = this.#backlog;
    const most = this.#late ? Math.min(2 * RECEIPT_STEP, backlogBytes) : backlogBytes;
    if (backlog > Math.max(most, RECEIPT_STEP) + this.#leeway) {
      this.live = false;
      this.lastWrite = this.framed.link.buffered > 0 ? this.lastWrite : undefined;
      return;
    }
    if (backlog < RECEIPT_STEP || ticks.length > this.#leeway) this.#leeway = ticks.length;
    this.#write(this.lastWrite = ticks, true);
  }

  #write(bytes: Uint8Array, headroom = false): void {
    this.#sent += bytes.length;
    this.framed.write(bytes, headroom);
  }

  /** Drops it if it has long been silent. Else it is sent `clock`, if that is given. */
  beat(clock: Uint8Array | undefined, beats: number): void {
    if (++this.#silentBeats > SILENT_HEARTBEATS) return this.drop();
    this.#receiptsLeft = Math.min(this.#receiptsLeft, 0) + RECEIPTS_PER_BEAT * (beats + 3);
    this.#late = this.#applied < this.#sentAtBeat;
    this.#sentAtBeat = this.#sent;
    if (clock !== undefined && this.framed.link.buffered === 0) this.#write(clock);
  }

  frame(frame: Uint8Array): void {
    if (typeOf(frame) === FRAME.leave) return this.drop();
    if (typeOf(frame) !== FRAME.receipt) throw unexpected(frame);
    const { bytes } = readReceipt(frame);
    if (bytes < this.#applied || bytes > this.#sent) {
      throw protocolError("The spectator confirmed bytes that it was not sent");
    }
    if (bytes - this.#applied < RECEIPT_STEP && --this.#receiptsLeft < 0) {
      throw new PropwireError("rate-limit", "The spectator sent too many receipts");
    }
    this.#applied = bytes;
    this.#silentBeats = 0;
    if (this.due) this.#usher.caughtUp(this);
  }

  broken(error: unknown): void {
    const code = error instanceof PropwireError ? error.code : "protocol-error";
    this.dismiss({ code, message: messageOf(error), temporary: false });
  }

  closed(): void {
    this.#usher.gone(this);
  }

  dismiss({ code, message, temporary }: Farewell): void {
    this.framed.write(closeFrame(code, message, temporary));
    this.framed.close();
    this.closed();
  }

  drop(): void {
    this.framed.abort();
    this.closed();
  }
}
