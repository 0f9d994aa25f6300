// What all links share: the order of the receiver's calls, and the deadlines of a close.
import { CLOSE_DEADLINE, CLOSE_GRACE, type Link, type LinkReceiver } from "../base/link.ts";
import { type Platform, soon, systemPlatform } from "../base/platform.ts";
import { Queue } from "../base/queue.ts";

// How often a closing link looks at what the peer has taken, in ms.
const CLOSE_POLL = CLOSE_GRACE / 4;

export abstract class BaseLink implements Link {
  readonly address: string;
  readonly #platform: Platform;
  readonly #grace: number;
  #receiver: LinkReceiver | undefined;
  // What the receiver has not heard yet. While it exists, later input queues up behind it.
  #held: Queue<Uint8Array> | undefined = new Queue();
  #started = false;
  #open = true;
  #gone = false;
  #told = false;
  #error: Error | undefined;
  #cancelTimer: (() => void) | undefined;

  constructor(address: string, platform: Platform = systemPlatform, grace: number = CLOSE_GRACE) {
    this.address = address;
    this.#platform = platform;
    this.#grace = grace;
  }

  abstract get buffered(): number;
  /** Sends bytes, of which there is at least one. */
  protected abstract send(bytes: Uint8Array, headroom?: boolean): void;
  /** Tells the peer that nothing follows what was sent. */
  protected abstract end(): void;
  /** Frees everything. Called exactly once. */
  protected abstract release(): void;
  /** Begins to read, for a link that can hold input back until then. Called at most once. */
  protected start(): void {}

  /** False once it is closing. */
  protected get open(): boolean {
    return this.#open;
  }

  /** Whether `release` has been called. */
  protected get gone(): boolean {
    return this.#gone;
  }

  receive(receiver: LinkReceiver): void {
    if (this.#receiver === undefined) soon(() => this.#catchUp());
    this.#receiver = receiver;
    this.#start();
  }

  write(bytes: Uint8Array, headroom?: boolean): void {
    if (this.#open && bytes.length > 0) this.send(bytes, headroom);
  }

  close(): void {
    this.#held?.clear();
    if (!this.#open) return;
    this.#open = false;
    this.#watchClose();
    // Input is still read, and dropped: unread input would reset the link and lose our last words.
    this.#start();
    this.end();
  }

  abort(): void {
    this.#held?.clear();
    this.finish();
  }

  /** Passes input on. Never call it from within a method of `Link`. */
  protected arrived(bytes: Uint8Array): void {
    if (!this.#open) return;
    if (this.#held === undefined) this.#receiver!.data(bytes);
    else this.#held.push(bytes);
  }

  /** The receiver, once it has heard all that has arrived. */
  protected get receiver(): LinkReceiver | undefined {
    return this.#held ? undefined : this.#receiver;
  }

  /** Ends the link. The receiver hears of it after all that has arrived. */
  protected finish(error?: Error): void {
    if (this.#gone) return;
    this.#gone = true;
    this.#open = false;
    this.#error = error;
    this.#cancelTimer?.();
    this.release();
    soon(() => this.#catchUp());
  }

  #start(): void {
    if (this.#started || this.#gone) return;
    this.#started = true;
    this.start();
  }

  #catchUp(): void {
    if (this.#receiver === undefined) return;
    for (let bytes; (bytes = this.#held?.shift());) this.#receiver.data(bytes);
    this.#held = undefined;
    if (!this.#gone || this.#told) return;
    this.#told = true;
    this.#receiver.closed(this.#error);
  }

  #watchClose(): void {
    const platform = this.#platform;
    const deadline = platform.now() + CLOSE_DEADLINE;
    let left = this.buffered;
    let idle = 0;
    const check = () => {
      idle = this.buffered < left ? 0 : idle + CLOSE_POLL;
      left = this.buffered;
      if (idle >= this.#grace || platform.now() + CLOSE_POLL > deadline) this.finish();
      else this.#cancelTimer = platform.after(CLOSE_POLL, check);
    };
    this.#cancelTimer = platform.after(CLOSE_POLL, check);
  }
}
