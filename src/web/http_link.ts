// A link as the stream that `node:http` and `ws` expect of a socket, with a deadline.
import { Duplex } from "node:stream";
import type { Link, LinkReceiver } from "../base/link.ts";
import { concat } from "../base/writer.ts";
import type { Settings } from "../server/settings.ts";

/** Output waits while the link holds more than this, and looks again every DRAIN_POLL ms. */
const HIGH_WATER = 512 * 1024;
const DRAIN_POLL = 5;
/** A link cannot be paused, so a peer that sends this far ahead of the parser is dropped. */
const MOST_UNREAD = 1024 * 1024;
/** A peer that has stopped sending may have gone, so it gets only this many ms without output. */
const HALF_CLOSED_TIME = 2000;

export class HttpLink extends Duplex {
  readonly link: Link;
  /** Resolves when the link has ended. */
  readonly gone: Promise<void>;
  readonly #settings: Settings;
  #upgraded = false;
  #markGone!: () => void;
  #cancelDeadline: (() => void) | undefined;
  #cancelPoll: (() => void) | undefined;
  #cancelHalfClosed: (() => void) | undefined;

  constructor(link: Link, settings: Settings) {
    super();
    this.link = link;
    this.#settings = settings;
    // Its readers see "close", which follows every error.
    this.on("error", () => {});
    this.gone = new Promise((resolve) => this.#markGone = resolve);
    link.receive({
      data: (bytes) => this.feed(bytes),
      ended: () => {
        if (this.destroyed) return;
        this.#watchHalfClosed();
        this.push(null);
      },
      closed: () => this.linkClosed(),
    });
  }

  /** The link has ended. */
  linkClosed(): void {
    this.destroy();
    this.#markGone();
  }

  /** Passes input to whoever reads the stream. */
  feed(bytes: Uint8Array): void {
    if (this.destroyed) return;
    if (this.readableLength > MOST_UNREAD) return void this.destroy();
    try {
      this.push(bytes);
    } catch (error) {
      this.#settings.logger.error("propwire: an HTTP link failed:", error);
      this.destroy();
    }
  }

  /** Ends the link in `ms`, unless this is called again before then. */
  allow(ms: number): void {
    this.#cancelDeadline?.();
    if (this.destroyed || this.#upgraded) return;
    this.#cancelDeadline = this.#settings.platform.after(ms, () => this.dismiss());
  }

  /** Delivers what the link has been given, and ends it. */
  dismiss(): void {
    this.#stopTimers();
    this.link.close();
  }

  /** From here on a room watches the link's time and backlog. Its new `receiver` calls `linkClosed`. */
  upgrade(receiver: LinkReceiver): void {
    this.#upgraded = true;
    this.#cancelDeadline?.();
    this.link.receive(receiver);
  }

  override _read(): void {}

  // A header and its body leave in one write.
  override _writev(chunks: { chunk: Uint8Array }[], taken: () => void): void {
    this.link.write(concat(chunks.map(({ chunk }) => chunk)));
    if (this.#upgraded) return taken();
    if (this.#cancelHalfClosed) this.#watchHalfClosed();
    const poll = () => {
      if (this.link.buffered <= HIGH_WATER) taken();
      else this.#cancelPoll = this.#settings.platform.after(DRAIN_POLL, poll);
    };
    poll();
  }

  override _final(ended: () => void): void {
    this.dismiss();
    ended();
  }

  override _destroy(error: Error | null, destroyed: (error: Error | null) => void): void {
    this.#stopTimers();
    // `node:http` destroys a socket right after its last words, which still have to get out.
    this.link.close();
    destroyed(error);
  }

  #watchHalfClosed(): void {
    this.#cancelHalfClosed?.();
    this.#cancelHalfClosed = this.#settings.platform.after(HALF_CLOSED_TIME, () => {
      if (this.link.buffered > 0) this.#watchHalfClosed();
      else this.dismiss();
    });
  }

  #stopTimers(): void {
    this.#cancelHalfClosed?.();
    this.#cancelDeadline?.();
    this.#cancelPoll?.();
  }
}
