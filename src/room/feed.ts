// Hot path: what is done for each member in each tick.
import { protocolError } from "../base/errors.ts";
import { copyInto } from "../base/writer.ts";
import { RECEIPT_STEP } from "../wire/flow.ts";
import type { Line } from "../wire/line.ts";
import { joinInMargins } from "./margins.ts";

/** Beyond this, copying the parts into one write would cost more than several writes do. */
const LARGEST_WRITE = 1024 * 1024;
const SLAB_BYTES = 256 * 1024;

/** Joins parts into one write. Members that are sent the same parts get the same array. */
export class Joiner {
  #lastParts: readonly Uint8Array[] = [];
  #last: Uint8Array | undefined;
  #slab = new ArrayBuffer(0);
  #used = 0;
  #lines: Line[] = [];
  #writes: Uint8Array[] = [];

  /**
   * Keeps a write for `flush`. A system call pushes the next member's data out of the processor's
   * cache, so all writes are prepared before the first is made.
   */
  queue(line: Line, bytes: Uint8Array): void {
    this.#lines.push(line);
    this.#writes.push(bytes);
  }

  /** `brief` says that the write should be gone at once, so it may share memory with others. */
  join(parts: readonly Uint8Array[], size: number, brief: boolean): Uint8Array {
    const last = this.#lastParts;
    let same = 0;
    if (parts.length === last.length) {
      while (same < last.length && parts[same] === last[same]) same++;
    }
    if (same === parts.length) return this.#last!;
    this.#lastParts = parts;
    if (!brief || size > SLAB_BYTES / 16) {
      return this.#last = joinInMargins(parts, size) ?? copyInto(new Uint8Array(size), parts);
    }
    if (this.#used + size > this.#slab.byteLength) {
      this.#slab = new ArrayBuffer(SLAB_BYTES);
      this.#used = 0;
    }
    this.#used += size;
    return this.#last = copyInto(new Uint8Array(this.#slab, this.#used - size, size), parts);
  }

  /** Makes the writes that were queued, and lets go of them. */
  flush(): void {
    const lines = this.#lines, writes = this.#writes;
    if (lines.length === 0) return;
    this.#lines = [];
    this.#writes = [];
    this.#lastParts = [];
    this.#last = undefined;
    for (let i = 0; i < lines.length; i++) lines[i].write(writes[i]);
  }
}

/** The ticks on their way over one link, and how far behind its client is. */
export class Feed {
  readonly line: Line;
  /**
   * `waiting`: not welcomed yet. `due`: to be sent the present. `live`: sent each tick.
   * `stalled`: sent nothing until its client has caught up.
   */
  state: "waiting" | "due" | "live" | "stalled" = "waiting";
  /** Frames that wait for the next write. */
  parts: Uint8Array[] = [];
  /** What the last `ack` on this link said. */
  ackedHandled = 0;
  ackedStored = 0;
  /** Set for the link's last tick, which no catch-up could follow. */
  ending = false;
  #measured = 0;
  #waitingBytes = 0;
  #sent = 0;
  #applied = 0;
  /** The largest tick still on its way, which does not count as backlog, and where it ends. */
  #largest = 0;
  #largestEnd = 0;
  /**
   * The largest tick since the client last kept up. A catch-up would be about as large, so a backlog
   * up to that is cheaper to send; else a snapshot that takes long would always call for the next.
   */
  #leeway = 0;

  constructor(line: Line) {
    this.line = line;
  }

  get waitingBytes(): number {
    return this.#waitingBytes;
  }

  /** Whether `parts` has frames of a tick that is not ended. */
  get midTick(): boolean {
    return this.parts.length > this.#measured;
  }

  endTick(tickFrame: Uint8Array): void {
    const { parts } = this;
    parts.push(tickFrame);
    let size = 0;
    while (this.#measured < parts.length) size += parts[this.#measured++].length;
    this.#waitingBytes += size;
    this.#sent += size;
    if (size >= this.#largest || this.#applied >= this.#largestEnd) {
      this.#largest = size;
      this.#largestEnd = this.#sent;
    }
  }

  write(joiner: Joiner): void {
    const { parts, line } = this;
    if (parts.length === 0) return;
    const size = this.#waitingBytes;
    this.parts = [];
    this.#measured = this.#waitingBytes = 0;
    if (size <= LARGEST_WRITE) {
      return joiner.queue(line, joiner.join(parts, size, line.link.buffered === 0));
    }
    let small: Uint8Array[] = [];
    let smallSize = 0;
    for (const part of [...parts, undefined]) {
      if (part !== undefined && part.length < 65536) {
        small.push(part);
        smallSize += part.length;
        continue;
      }
      if (smallSize > 0) joiner.queue(line, joiner.join(small, smallSize, false));
      if (part !== undefined) joiner.queue(line, part);
      small = [];
      smallSize = 0;
    }
  }

  /** Notes how many bytes of ticks the client has applied. */
  confirm(bytes: number): void {
    if (bytes < this.#applied || bytes > this.#sent) {
      throw protocolError("The client confirmed bytes that it was not sent");
    }
    this.#applied = bytes;
  }

  // The link is asked as well, since a client can confirm what it never read.
  get #backlog(): number {
    return Math.max(this.#sent - this.#applied, this.line.link.buffered);
  }

  isBehind(backlogBytes: number): boolean {
    const backlog = this.#backlog;
    this.#leeway = backlog <= backlogBytes ? 0 : Math.max(this.#leeway, this.#largest);
    return !this.ending && backlog > Math.max(backlogBytes, this.#leeway) + this.#largest;
  }

  get caughtUp(): boolean {
    return this.#backlog < RECEIPT_STEP;
  }
}
