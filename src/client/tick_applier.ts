// Applies each tick whole: first to the mirror, then its messages.
import type { Platform } from "../base/platform.ts";
import type { Traffic } from "../base/stats.ts";
import type { Mirror } from "../mirror/mirror.ts";
import { FRAME, typeOf } from "../wire/frame.ts";
import { readAck } from "../wire/messages/downstream.ts";
import type { Outbox } from "./link/outbox.ts";
import type { TickBuffer } from "./link/tick_buffer.ts";
import type { Delivery } from "./messages/delivery.ts";

interface Parts {
  platform: Platform;
  state: { readonly muted: boolean };
  traffic: Traffic;
  buffer: TickBuffer;
  mirror: Pick<Mirror, "apply">;
  outbox: Pick<Outbox, "credit">;
  delivery: Delivery;
  /** No tick is left to apply. */
  drained(): void;
}

export class TickApplier {
  ticks = 0;
  tickTime = 0;
  readonly #parts: Parts;
  /** What the first tick has for the handlers, which its caller has yet to add. */
  #deliverFirst: (() => void) | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Whether the mirror lacks changes that have come. */
  get behind(): boolean {
    return this.#parts.buffer.changesWait;
  }

  /** Applies the first snapshot, keeping its messages for `drain`. */
  applyFirst(): void {
    const { buffer } = this.#parts;
    this.#deliverFirst = this.#apply(buffer.take()!, true);
    buffer.changesWait = false;
  }

  /**
   * Applies every complete tick, until the client is muted. `applying` runs before them, but after the
   * first tick's messages, which may be from the room before. `mirrored` runs once the model shows a
   * tick, ahead of that tick's messages. Throws if one is malformed.
   */
  drain(applying: () => void, mirrored: () => void): void {
    const { state, buffer, platform } = this.#parts;
    const deliverFirst = this.#deliverFirst;
    this.#deliverFirst = undefined;
    deliverFirst?.();
    if (!state.muted) applying();
    for (let frames; !state.muted && (frames = buffer.take());) {
      const start = platform.now();
      const deliver = this.#apply(frames, false);
      mirrored();
      deliver();
      this.tickTime = platform.now() - start;
    }
    buffer.changesWait = false;
    if (!state.muted) this.#parts.drained();
  }

  /** Applies a tick to the model. Returns what delivers the rest. */
  #apply(frames: readonly Uint8Array[], first: boolean): () => void {
    const { traffic, buffer: { ack }, mirror, outbox, delivery } = this.#parts;
    const acknowledgement = frames.findLast((frame) => typeOf(frame) === FRAME.ack);
    if (acknowledgement !== undefined) {
      Object.assign(ack, readAck(acknowledgement));
      outbox.credit(ack.handled);
    }
    const { stored } = ack;
    this.ticks++;
    const { messages, roster } = mirror.apply(frames);
    traffic.messagesReceived += messages.length + 1;
    return () => delivery.deliver(messages, first ? undefined : roster, stored);
  }
}
