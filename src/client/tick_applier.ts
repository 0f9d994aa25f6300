// Applies each tick whole: first to the mirror and the roster, then its messages.
import type { Platform } from "../base/platform.ts";
import type { Traffic } from "../base/stats.ts";
import type { Table } from "../model/table.ts";
import {
  type Downstream,
  readAck,
  readDownstream,
  readLeft,
  readMember,
} from "../wire/messages/downstream.ts";
import { largestValue } from "../wire/flow.ts";
import { bodyOf, FRAME, typeOf } from "../wire/frame.ts";
import type { Outbox } from "./link/outbox.ts";
import type { TickBuffer } from "./link/tick_buffer.ts";
import type { Delivery } from "./messages/delivery.ts";
import type { Roster } from "./messages/roster.ts";
import type { Mirror } from "./mirror/mirror.ts";

interface Parts {
  platform: Platform;
  state: { readonly muted: boolean };
  table: Pick<Table, "rules" | "timeline">;
  traffic: Traffic;
  buffer: TickBuffer;
  mirror: Pick<Mirror, "prediction" | "read" | "finish">;
  roster: Roster;
  outbox: Pick<Outbox, "credit">;
  delivery: Delivery;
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
   * Applies every complete tick, until the client is muted. `mirrored` runs once the model shows a
   * tick, ahead of that tick's messages. Throws if one is malformed.
   */
  drain(mirrored: () => void): void {
    const { state, buffer, platform } = this.#parts;
    const deliverFirst = this.#deliverFirst;
    this.#deliverFirst = undefined;
    deliverFirst?.();
    for (let frames; !state.muted && (frames = buffer.take());) {
      const start = platform.now();
      const deliver = this.#apply(frames, false);
      mirrored();
      deliver();
      this.tickTime = platform.now() - start;
    }
    buffer.changesWait = false;
  }

  /** Applies a tick to the model. Returns what delivers the rest. */
  #apply(frames: readonly Uint8Array[], first: boolean): () => void {
    const { table, traffic, buffer: { ack }, mirror, roster, outbox, delivery } = this.#parts;
    const valueBytes = largestValue(table.rules.limits);
    const messages: Downstream[] = [];
    const acknowledgement = frames.findLast((frame) => typeOf(frame) === FRAME.ack);
    if (acknowledgement !== undefined) {
      Object.assign(ack, readAck(acknowledgement));
      outbox.credit(ack.handled);
    }
    mirror.prediction?.rewind(ack.handled);
    for (const frame of frames) {
      const type = typeOf(frame);
      if (type === FRAME.tick) table.timeline!.time = bodyOf(frame).uint();
      else if (type === FRAME.member) roster.put(readMember(frame));
      else if (type === FRAME.left) roster.noteLeft(...readLeft(frame));
      else if (type >= FRAME.event) messages.push(readDownstream(frame));
      else if (type !== FRAME.ack) {
        if (type === FRAME.reset) roster.reset();
        mirror.read(frame, valueBytes);
      }
    }
    for (const message of messages) {
      if (message.type === "denied") mirror.prediction?.denied(message.to);
    }
    this.ticks++;
    traffic.messagesReceived += messages.length + 1;
    const { stored } = ack;
    const news = roster.takeNews();
    mirror.finish(ack.handled);
    return () => delivery.deliver(messages, first ? undefined : news, stored);
  }
}
