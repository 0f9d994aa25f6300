// The ticks on their way over one link, and how far behind its client is. Hot path.
import { protocolError } from "../../base/errors.ts";
import type { Limits } from "../../base/limits.ts";
import { ackFrame } from "../../wire/messages/downstream.ts";
import { RECEIPT_STEP } from "../../wire/flow.ts";
import type { FramedLink } from "../../wire/framed_link.ts";
import { LinkGauge } from "./link_gauge.ts";
import type { WriteBatch } from "./write_batch.ts";

/** Beyond this, copying the parts into one write would cost more than several writes do. */
const LARGEST_WRITE = 1024 * 1024;
/** In such a tick, parts below this size are still joined with their neighbours. */
const SMALL_PART = 64 * 1024;
/** On a link that is backed up, writes of this size count as large too: many of them add up. */
const WORTH_SHARING = 1024;
/**
 * A late tick calls for no catch-up until those behind it make up this part of its size: skipping them
 * would save little, and a catch-up may be as large again.
 */
const WORTH_SKIPPING = 1 / 4;

/**
 * `waiting`: not welcomed yet. `due`: to be sent the present. `live`: sent each tick.
 * `stalled`: sent nothing until its client has caught up.
 */
type State = "waiting" | "due" | "live" | "stalled";

export class SendQueue extends LinkGauge {
  readonly framed: FramedLink;
  #state: State = "waiting";
  /** Frames that wait for the next write. */
  parts: Uint8Array[] = [];
  /** The size of the whole ticks among them. */
  waitingBytes = 0;
  /** What the last `ack` on this link said. */
  #ackedHandled = 0;
  #ackedStored = 0;
  /** Set for the link's last tick, which no catch-up could follow. */
  #last = false;
  #measured = 0;
  #sent = 0;
  #lastTick = 0;
  /** When ticks were first skipped, and where the catch-up for them ends. */
  #gapAt = Infinity;
  #gapEnd = 0;
  /** The largest tick still on its way, which does not count as backlog, and where it ends. */
  #largest = 0;
  #largestEnd = 0;
  /**
   * The largest tick since the client last kept up. A catch-up would be about as large, so a backlog
   * up to that is cheaper to send; else a snapshot that takes long would always call for the next.
   */
  #leeway = 0;
  #large: Uint8Array[] | undefined;

  constructor(framed: FramedLink) {
    super();
    this.framed = framed;
  }

  get state(): State {
    return this.#state;
  }

  get isLastTick(): boolean {
    return this.#last;
  }

  welcomed(): void {
    this.#state = "due";
  }

  /** The present is in `parts`, and ticks follow it. */
  goLive(): void {
    this.#state = "live";
  }

  /** Drops the frames of a tick that failed. The present has to take its place. */
  abandonTick(): void {
    this.parts.length = this.#measured;
    if (this.#state === "live") this.#state = "due";
  }

  /** The next tick is the link's last, so it is sent however far behind the client is. */
  expectLastTick(): void {
    this.#last = true;
    if (this.#state === "stalled") this.#state = "due";
  }

  /** Whether `parts` has frames of a tick that is not ended. */
  get midTick(): boolean {
    return this.parts.length > this.#measured;
  }

  /** The bytes of all its ticks so far, and those of them that are not written. */
  count(): [total: number, unwritten: number] {
    let total = this.#sent;
    for (let i = this.#measured; i < this.parts.length; i++) total += this.parts[i].length;
    return [total, total - this.written];
  }

  /** For how many ms beyond its usual latency the client has lacked something that was due. */
  behind(now: number): number {
    return Math.max(this.lateness(now), this.delivered < this.#gapEnd ? now - this.#gapAt : 0);
  }

  get queuedBytes(): number {
    return this.waitingBytes + this.framed.link.buffered;
  }

  /** The large arrays that the link may still hold. Other links may hold the same. */
  get largeWrites(): readonly Uint8Array[] {
    this.#forgetWritten();
    return this.#large ?? [];
  }

  #forgetWritten(): void {
    const large = this.#large;
    if (large === undefined) return;
    let kept = large.length;
    for (let left = this.framed.link.buffered; kept > 0 && left > 0;) {
      left -= large[--kept].length;
    }
    if (kept === large.length) this.#large = undefined;
    else large.splice(0, kept);
  }

  #queue(batch: WriteBatch, bytes: Uint8Array): void {
    if (bytes.length >= (this.framed.link.buffered > 0 ? WORTH_SHARING : SMALL_PART)) {
      (this.#large ??= []).push(bytes);
    }
    batch.queue(this.framed, bytes);
  }

  /** Adds an `ack`, unless the last one said the same. */
  acknowledge(handled: number, stored: number): void {
    if (handled === this.#ackedHandled && stored === this.#ackedStored) return;
    this.parts.push(ackFrame(this.#ackedHandled = handled, this.#ackedStored = stored));
  }

  endTick(tickFrame: Uint8Array): void {
    const { parts } = this;
    parts.push(tickFrame);
    let size = 0;
    while (this.#measured < parts.length) size += parts[this.#measured++].length;
    this.waitingBytes += size;
    this.#sent += this.#lastTick = size;
    if (this.#gapEnd === Infinity) this.#gapEnd = this.#sent;
    if (size >= this.#largest || this.applied >= this.#largestEnd) {
      this.#largest = size;
      this.#largestEnd = this.#sent;
    }
  }

  write(batch: WriteBatch, now: number): void {
    const { parts, framed } = this;
    if (parts.length === 0) return;
    const size = this.waitingBytes;
    this.wrote(size, now);
    this.parts = [];
    this.#measured = this.waitingBytes = 0;
    this.#forgetWritten();
    if (size <= LARGEST_WRITE) {
      return this.#queue(batch, batch.join(parts, size, framed.link.buffered === 0));
    }
    this.#writeApart(batch, parts);
  }

  #writeApart(batch: WriteBatch, parts: readonly Uint8Array[]): void {
    let small: Uint8Array[] = [];
    let smallSize = 0;
    for (const part of [...parts, undefined]) {
      if (part !== undefined && part.length < SMALL_PART) {
        small.push(part);
        smallSize += part.length;
        continue;
      }
      if (smallSize > 0) this.#queue(batch, batch.join(small, smallSize, false));
      if (part !== undefined) this.#queue(batch, part);
      small = [];
      smallSize = 0;
    }
  }

  /** Notes how many bytes of ticks the client has applied, and which ping it answers. */
  confirm(bytes: number, ping: number, now: number): void {
    if (bytes < this.applied || bytes > this.#sent) {
      throw protocolError("The client confirmed bytes that it was not sent");
    }
    this.received(bytes, ping, now);
    this.#forgetWritten();
  }

  // The link is asked as well, since a client can confirm what it never read.
  #backlogBefore(last: number): number {
    const { buffered } = this.framed.link;
    return Math.max(this.#sent - last - this.applied, buffered && buffered + last);
  }

  /** Stalls, and returns true, if with the tick just ended the client is too far behind. */
  stallIfBehind({ backlogBytes, backlogTime = Infinity }: Limits, now: number): boolean {
    // No client can have confirmed that tick, so it only counts on a link that is backed up.
    const backlog = this.#backlogBefore(this.#lastTick);
    this.#leeway = backlog <= backlogBytes ? 0 : Math.max(this.#leeway, this.#largest);
    const behind = backlog > Math.max(backlogBytes, this.#leeway) + this.#largest ||
      (this.takesOver(backlogTime, this.waitingBytes, now) && this.#isWorthSkipping);
    if (this.#last || !behind) return false;
    this.#state = "stalled";
    this.#gapAt = now;
    this.#gapEnd = Infinity;
    return true;
  }

  get #isWorthSkipping(): boolean {
    const largest = this.delivered < this.#largestEnd ? this.#largest : 0;
    return this.#sent - this.delivered > largest * (1 + WORTH_SKIPPING);
  }

  /** Ends a stall, and returns true, if the client has caught up. */
  resumeIfCaughtUp(): boolean {
    if (this.#state !== "stalled" || this.#backlogBefore(0) >= RECEIPT_STEP || this.draining) {
      return false;
    }
    this.#state = "due";
    return true;
  }
}
