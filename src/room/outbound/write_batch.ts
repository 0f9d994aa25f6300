// Joins the frames of a tick into one write for each member. Hot path.
import { HEADROOM } from "../../base/link.ts";
import { copyInto } from "../../base/writer.ts";
import type { FramedLink } from "../../wire/framed_link.ts";
import { joinInMargins } from "./margins.ts";

const SLAB_BYTES = 256 * 1024;

/** Members that are sent the same parts get the same array. */
export class WriteBatch {
  /** How much memory the writes that wait for `flush` were joined into. */
  copied = 0;
  #lastParts: readonly Uint8Array[] = [];
  #last: Uint8Array | undefined;
  #slab = new ArrayBuffer(0);
  #used = 0;
  #links: FramedLink[] = [];
  #writes: Uint8Array[] = [];
  #headrooms: boolean[] = [];
  /** Whether `#last` lies in the slab, where each write has headroom. */
  #lastInSlab = false;

  /**
   * Keeps a write for `flush`. A system call pushes the next member's data out of the processor's
   * cache, so all writes are prepared before the first is made.
   */
  queue(link: FramedLink, bytes: Uint8Array): void {
    this.#links.push(link);
    this.#writes.push(bytes);
    this.#headrooms.push(this.#lastInSlab && bytes === this.#last);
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
    this.copied += size;
    this.#lastInSlab = brief && size <= SLAB_BYTES / 16;
    if (!this.#lastInSlab) {
      return this.#last = joinInMargins(parts, size) ?? copyInto(new Uint8Array(size), parts);
    }
    if (this.#used + HEADROOM + size > this.#slab.byteLength) {
      this.#slab = new ArrayBuffer(SLAB_BYTES);
      this.#used = 0;
    }
    this.#used += HEADROOM + size;
    return this.#last = copyInto(new Uint8Array(this.#slab, this.#used - size, size), parts);
  }

  /** Makes the writes that were queued, and lets go of them. Returns their size. */
  flush(): number {
    const links = this.#links, writes = this.#writes, headrooms = this.#headrooms;
    if (links.length === 0) return 0;
    this.copied = 0;
    this.#links = [];
    this.#writes = [];
    this.#headrooms = [];
    this.#lastParts = [];
    this.#last = undefined;
    let size = 0;
    for (let i = 0; i < links.length; i++) {
      links[i].write(writes[i], headrooms[i]);
      size += writes[i].length;
    }
    return size;
  }
}
