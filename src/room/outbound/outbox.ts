// The events, replies and denials for one member, kept until its client confirms them.
import { protocolError } from "../../base/errors.ts";
import type { Limits } from "../../base/limits.ts";
import { Queue } from "../../base/queue.ts";
import { costOf } from "../../wire/flow.ts";
import { FRAME, typeOf } from "../../wire/frame.ts";
import type { StoredOutbox } from "../storage/types.ts";
import { FRAME_BYTES, type Sharing } from "./shared_frames.ts";

/** What a message takes in the queues of each member that it goes to. */
const SLOT_BYTES = 16;

/** The cost of the events that other members may cause to wait for one member. */
export function eventRoom({ queuedBytes, serverBytes = Infinity }: Limits): number {
  return Math.min(queuedBytes, serverBytes / 8);
}

/** A member lags once its unconfirmed events cost more than this. */
export function laggingFrom(limits: Limits): number {
  return eventRoom(limits) / 4;
}

export class Outbox {
  /** The number of the last message confirmed. */
  confirmed: number;
  /** What the messages kept count for in `limits.queuedBytes`. */
  cost = 0;
  /** The part of `cost` that its client brought about: replies and denials. */
  answersCost = 0;
  /** The memory that they take, shared frames aside. */
  ownBytes = 0;
  /** The room's earlier openings in which its messages had the same numbers. */
  epochs: readonly string[] = [];
  readonly #frames = new Queue<Uint8Array>();
  /** Those of them that other members were sent too, and their memory. */
  readonly #sharings = new Queue<Sharing>();
  #sharedBytes = 0;
  /** How many of them have gone to the present link. */
  #sent = 0;
  /** How many have gone to any link, and so may be confirmed by a client that resumes. */
  #everSent = 0;

  constructor(firstNumber: number) {
    this.confirmed = firstNumber - 1;
  }

  /** The part of `cost` that events make up. */
  get eventsCost(): number {
    return this.cost - this.answersCost;
  }

  get hasUnsent(): boolean {
    return this.#sent < this.#frames.length;
  }

  /** Its part of the shared frames' memory, as if each had as many holders as the oldest. */
  get share(): number {
    return this.#sharedBytes / (this.#sharings.at(0)?.holders ?? 1);
  }

  /** Returns the memory that this takes. */
  push(frame: Uint8Array, sharing?: Sharing): number {
    const bytes = frame.length + FRAME_BYTES;
    this.#frames.push(frame);
    this.#count(frame, 1);
    this.ownBytes += sharing === undefined ? SLOT_BYTES + bytes : SLOT_BYTES;
    if (sharing === undefined) return SLOT_BYTES + bytes;
    this.#sharings.push(sharing);
    this.#sharedBytes += bytes;
    if (sharing.holders++ > 0) return SLOT_BYTES;
    sharing.pool.bytes += bytes;
    return SLOT_BYTES + bytes;
  }

  #shift(): void {
    const frame = this.#frames.shift()!, bytes = frame.length + FRAME_BYTES;
    const sharing = this.#sharings.at(0)?.frame === frame ? this.#sharings.shift() : undefined;
    this.#count(frame, -1);
    this.ownBytes -= sharing === undefined ? SLOT_BYTES + bytes : SLOT_BYTES;
    if (sharing === undefined) return;
    this.#sharedBytes -= bytes;
    if (--sharing.holders === 0) sharing.pool.bytes -= bytes;
  }

  #count(frame: Uint8Array, sign: number): void {
    const cost = sign * costOf(frame);
    this.cost += cost;
    if (typeOf(frame) !== FRAME.event) this.answersCost += cost;
  }

  /** Adds what has not been sent to `parts`. Returns how many messages that was. */
  gather(parts: Uint8Array[]): number {
    const count = this.#frames.length - this.#sent;
    while (this.hasUnsent) parts.push(this.#frames.at(this.#sent++)!);
    this.#everSent = this.#sent;
    return count;
  }

  confirm(number: number): void {
    if (number < this.confirmed || number > this.confirmed + this.#everSent) {
      throw protocolError("The client confirmed a message that it was not sent");
    }
    this.#sent = Math.max(0, this.#sent - (number - this.confirmed));
    this.#everSent -= number - this.confirmed;
    for (; this.confirmed < number; this.confirmed++) this.#shift();
  }

  unconfirmed(): Uint8Array[] {
    return Array.from({ length: this.#frames.length }, (_, index) => this.#frames.at(index)!);
  }

  /** Goes on from an earlier opening of the room, whose client may have any of the messages. */
  restore(
    { epochs, confirmed, frames }: StoredOutbox,
    share: (frame: Uint8Array) => Sharing,
  ): void {
    this.epochs = epochs;
    this.confirmed = confirmed;
    for (const frame of frames) this.push(frame, share(frame));
    this.#everSent = frames.length;
  }

  /** Starts again after the last message confirmed, for a new link. */
  rewind(): void {
    this.#sent = 0;
  }

  clear(): void {
    while (this.#frames.length > 0) this.#shift();
    this.#sent = this.#everSent = 0;
  }
}
