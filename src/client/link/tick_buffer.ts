// Gathers the server's frames into whole ticks, and holds them until they are applied.
import { protocolError } from "../../base/errors.ts";
import { Queue } from "../../base/queue.ts";
import type { Rules } from "../../model/rules.ts";
import { FRAME, isState, typeOf } from "../../wire/frame.ts";

/** The most bytes of ticks that a client holds unapplied, beyond the room's own limits. */
const SPARE_BYTES = 512 * 1024 * 1024;
/** What holding a frame costs beyond its bytes. */
const FRAME_OVERHEAD = 128;

export class TickBuffer {
  /** The number of the server's last message that was taken. */
  received = 0;
  /** Bytes of ticks from the present link that were taken. */
  bytes = 0;
  /** The last `ack` from the present link that was applied. It holds until the next. */
  ack = { handled: 0, stored: 0 };
  /** Whether changes to the model have come that are not applied. */
  changesWait = false;
  /** How many of the bytes that have come are still to be split into frames. */
  unsplit = 0;
  readonly #rules: Pick<Rules, "limits">;
  readonly #complete = new Queue<Uint8Array[]>();
  #frames: Uint8Array[] = [];
  #heldBytes = 0;
  #lastTick: Uint8Array | undefined;

  constructor(rules: Pick<Rules, "limits">) {
    this.#rules = rules;
  }

  /** Whether more has come than the ticks that were taken. */
  get hasMore(): boolean {
    return this.#complete.length > 0 || this.unsplit > 0;
  }

  /** Starts on a new link. The server sends again what was not applied from the last one. */
  restart(received: number): void {
    this.#complete.clear();
    this.#frames = [];
    this.#heldBytes = this.bytes = this.unsplit = 0;
    this.ack = { handled: 0, stored: 0 };
    this.received = received;
  }

  /** Takes a frame. Returns whether it completed a tick. */
  push(frame: Uint8Array): boolean {
    const { roomBytes, queuedBytes } = this.#rules.limits;
    this.#heldBytes += frame.length + FRAME_OVERHEAD;
    if (this.#heldBytes > roomBytes + queuedBytes + SPARE_BYTES) {
      throw protocolError("The server sent more at once than its room can hold");
    }
    this.#frames.push(frame);
    if (typeOf(frame) !== FRAME.tick) return false;
    this.#lastTick = frame;
    this.changesWait ||= this.#frames.some((frame) => isState(typeOf(frame)));
    this.#complete.push(this.#frames);
    this.#frames = [];
    return true;
  }

  /** Completes a tick for the frames that came after the last one, with that one's time. */
  endTick(): void {
    if (this.#frames.length > 0 && this.#lastTick) this.push(this.#lastTick);
  }

  /** The frames of the oldest complete tick, which the caller applies at once. */
  take(): Uint8Array[] | undefined {
    const frames = this.#complete.shift();
    if (frames === undefined) return undefined;
    for (const frame of frames) {
      this.bytes += frame.length;
      this.#heldBytes -= frame.length + FRAME_OVERHEAD;
      if (typeOf(frame) >= FRAME.event) this.received++;
    }
    return frames;
  }
}
