// A client's messages, each kept until the server has stored it, and sent as the window allows.
import { PropwireError, protocolError } from "../../base/errors.ts";
import type { Limits } from "../../base/limits.ts";
import { Queue } from "../../base/queue.ts";
import { costOf, WINDOW } from "../../wire/flow.ts";
import { FRAME, typeOf } from "../../wire/frame.ts";
import type { Moment } from "../../wire/time.ts";
import { SKIP, SYNC } from "../../wire/messages/upstream.ts";

/** What must not happen twice, and so is not sent again to a server that may have forgotten it. */
const ONCE_ONLY: readonly number[] = [FRAME.emit, FRAME.call, FRAME.admin, FRAME.propose];

export class Outbox {
  /** What the messages kept count for in `limits.queuedBytes`. */
  cost = 0;
  /** While set, nothing is sent. */
  held = false;
  #frames = new Queue<Uint8Array>();
  /** The moment of each. */
  #moments = new Queue<Moment | undefined>();
  // Message numbers: stored <= credited <= sent <= last.
  #stored = 0;
  #credited = 0;
  #sent = 0;
  /** The last that any link was given. */
  #everSent = 0;
  #uncredited = 0;
  /** The kept messages that the program has been told were denied. */
  readonly #denied = new Set<number>();

  /** Sets the number that the first message follows. Any that it has are dropped. */
  startAfter(lastNumber: number): void {
    for (const kept of [this.#frames, this.#moments, this.#denied]) kept.clear();
    this.cost = this.#uncredited = 0;
    this.held = false;
    this.#stored = this.#credited = lastNumber;
    this.#sent = this.#everSent = lastNumber;
  }

  get last(): number {
    return this.#stored + this.#frames.length;
  }

  get unsent(): number {
    return this.last - this.#sent;
  }

  /** How many messages the server is not known to have handled. */
  get unhandled(): number {
    return this.last - this.#credited;
  }

  /** Throws if a message is too long for the server, or the queue too full for it. */
  checkRoom(frame: Uint8Array, { frameBytes, queuedBytes }: Limits): void {
    if (frame.length > frameBytes) {
      throw new RangeError(
        `Cannot send a message of ${frame.length} bytes: limits.frameBytes is ${frameBytes}`,
      );
    }
    // A `sync` is how to wait for room in the queue, so a full queue must still take one.
    const most = frame === SYNC ? 2 * queuedBytes + frameBytes : queuedBytes;
    if (this.cost > 0 && this.cost + costOf(frame) > most) {
      throw new PropwireError(
        "limit-exceeded",
        `More waits for the server than limits.queuedBytes (${queuedBytes}): await client.sync()`,
      );
    }
  }

  /** Returns the message's number. */
  push(frame: Uint8Array, moment?: Moment): number {
    this.#frames.push(frame);
    this.#moments.push(moment);
    this.cost += costOf(frame);
    return this.last;
  }

  frame(number: number): Uint8Array | undefined {
    return this.#frames.at(number - this.#stored - 1);
  }

  /** The next messages that the window has room for. `each` hears them in order, with their moments. */
  take(each?: (frame: Uint8Array, moment: Moment | undefined) => void): Uint8Array[] {
    const frames: Uint8Array[] = [];
    while (!this.held && this.unsent > 0 && this.#uncredited < WINDOW) {
      const frame = this.frame(++this.#sent)!;
      this.#uncredited += costOf(frame);
      frames.push(frame);
      each?.(frame, this.#moments.at(this.#sent - this.#stored - 1));
    }
    this.#everSent = Math.max(this.#everSent, this.#sent);
    return frames;
  }

  /** The server has handled the messages up to `handled`. */
  credit(handled: number): void {
    if (handled > this.#sent) {
      throw protocolError("The server confirmed a message that it was not sent");
    }
    while (this.#credited < handled) this.#uncredited -= costOf(this.frame(++this.#credited)!);
  }

  /** The server has stored the messages up to `stored`. */
  release(stored: number): void {
    this.credit(stored);
    for (; this.#stored < stored; this.#stored++) {
      this.cost -= costOf(this.#frames.shift()!);
      this.#moments.shift();
    }
    for (const number of this.#denied) {
      if (number > stored) break;
      this.#denied.delete(number);
    }
  }

  /** Keeps a denied message from getting a second verdict after a restart. */
  deny(number: number): void {
    this.#denied.add(number);
  }

  /** The ticks in its moments were on the clock of the server before. */
  convertTicks(convert: (tick: number) => number): void {
    for (let left = this.#moments.length; left > 0; left--) {
      const moment = this.#moments.shift();
      this.#moments.push(moment && { ...moment, tick: convert(moment.tick), shown: undefined });
    }
  }

  /**
   * Goes on from where a server says it is. Returns false if that cannot be. After a crash, returns
   * through `lost` the number of each message that may or may not have had its effect.
   */
  resume(received: number, handled: number, lost?: (number: number) => void): boolean {
    if (handled < this.#stored || handled > received || received > this.#everSent) return false;
    if (lost !== undefined) this.#skipDoubtful(received, lost);
    this.#credited = handled;
    this.#uncredited = 0;
    for (this.#sent = handled; this.#sent < received;) {
      this.#uncredited += costOf(this.frame(++this.#sent)!);
    }
    return true;
  }

  /** Gives up the unsent messages that the server cannot take, and returns their numbers. */
  skipUnfit(isUnfit: (frame: Uint8Array) => boolean): number[] {
    const skipped: number[] = [];
    this.#skip((number, frame) => {
      const unfit = number > this.#sent && isUnfit(frame);
      if (unfit) skipped.push(number);
      return unfit;
    });
    return skipped;
  }

  #skipDoubtful(received: number, lost: (number: number) => void): void {
    this.#skip((number, frame) => {
      const doubtful = number <= this.#everSent && ONCE_ONLY.includes(typeOf(frame));
      if (doubtful) lost(number);
      return (doubtful || this.#denied.has(number)) && number > received;
    });
  }

  /** Puts `skip` in place of some messages, so that the others keep their numbers. */
  #skip(chosen: (number: number, frame: Uint8Array) => boolean): void {
    const frames = this.#frames, moments = this.#moments;
    this.#frames = new Queue();
    this.#moments = new Queue();
    this.cost = 0;
    for (let frame; (frame = frames.shift());) {
      this.push(chosen(this.last + 1, frame) ? SKIP : frame, moments.shift());
    }
  }
}
