// A link over a stream that must have one write under way at a time.
import { Queue } from "../base/queue.ts";
import { concat } from "../base/writer.ts";
import { BaseLink } from "./base_link.ts";

// Small writes are joined up to this size and large ones cut to it, so `buffered` shows progress.
const PIECE = 256 * 1024;

export abstract class StreamLink extends BaseLink {
  readonly #queue = new Queue<Uint8Array>();
  // The front of the output. Its start is what the stream is working on.
  #current: Uint8Array | undefined;
  #buffered = 0;
  #ending = false;

  /** Starts a write. Calls `wrote` later, unless the stream has failed. */
  protected abstract transmit(bytes: Uint8Array): void;
  /** Ends the stream's output. No write is under way. */
  protected abstract shutdown(): void;
  /** All that was buffered has gone. */
  protected drained?(): void;

  get buffered(): number {
    return this.gone ? 0 : this.#buffered;
  }

  protected send(bytes: Uint8Array): void {
    this.#buffered += bytes.length;
    if (this.#current === undefined) this.#begin(bytes);
    else this.#queue.push(bytes);
  }

  protected end(): void {
    this.#ending = true;
    if (this.#current === undefined) this.shutdown();
  }

  protected override finish(error?: Error): void {
    this.#queue.clear();
    this.#current = undefined;
    super.finish(error);
  }

  /** Notes that the stream took `count` bytes. A field, so that no write allocates a callback. */
  protected readonly wrote = (count: number): void => {
    const current = this.#current;
    if (current === undefined) return;
    this.#buffered -= count;
    if (this.#buffered === 0) {
      this.#current = undefined;
      if (this.#ending) this.shutdown();
      this.drained?.();
    } else {
      this.#begin(count < current.length ? current.subarray(count) : this.#gather());
    }
  };

  #begin(bytes: Uint8Array): void {
    this.#current = bytes;
    this.transmit(bytes.length > PIECE ? bytes.subarray(0, PIECE) : bytes);
  }

  #gather(): Uint8Array {
    const queue = this.#queue;
    let count = 1;
    let size = queue.at(0)!.length;
    for (let next; (next = queue.at(count)) && size + next.length <= PIECE; count++) {
      size += next.length;
    }
    return count === 1
      ? queue.shift()!
      : concat(Array.from({ length: count }, () => queue.shift()!));
  }
}
