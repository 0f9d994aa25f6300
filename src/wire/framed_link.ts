// A link that carries frames: it checks the other side's preamble, splits, counts and traces.
import { PropwireError, protocolError } from "../base/errors.ts";
import type { Link, LinkReceiver } from "../base/link.ts";
import { Traffic } from "../base/stats.ts";
import type { Trace } from "./describe.ts";
import { Splitter } from "./frame.ts";
import { HANDSHAKE_FRAME_BYTES, MAGIC, PREAMBLE, VERSION } from "./handshake/handshake.ts";

/** Whoever has a link at the moment: first the handshake, then a room or a client. */
export interface FrameHandler {
  /** This many bytes arrived. */
  heard?(count: number): void;
  /** A whole frame arrived. What this throws goes to `broken`. */
  frame(frame: Uint8Array): void;
  /** No more whole frames have arrived for now. */
  paused?(): void;
  /** The other side broke the protocol, and nothing more is read. The handler ends the link. */
  broken(error: unknown): void;
  /** The link is gone, and not through `close` or `abort`. */
  closed(error?: Error): void;
}

export class FramedLink implements LinkReceiver {
  readonly link: Link;
  handler: FrameHandler;
  readonly splitter: Splitter = new Splitter(HANDSHAKE_FRAME_BYTES);
  /** Where bytes are counted. */
  traffic: Traffic = new Traffic();
  trace: Trace | undefined;
  /** Resolves when the link is gone, whichever side ended it. */
  readonly gone: Promise<void>;
  #markGone!: () => void;
  #reading = true;
  #open = true;
  #preambleRead = 0;
  #traced: Splitter | undefined;

  /** The caller has the link deliver to the new object. */
  constructor(link: Link, handler: FrameHandler) {
    this.link = link;
    this.handler = handler;
    this.gone = new Promise((resolve) => this.#markGone = resolve);
  }

  /** False once either side has ended the link. */
  get open(): boolean {
    return this.#open;
  }

  data(bytes: Uint8Array): void {
    if (!this.#reading) return;
    this.traffic.bytesReceived += bytes.length;
    try {
      this.handler.heard?.(bytes.length);
      if (this.#preambleRead < PREAMBLE.length) bytes = this.#afterPreamble(bytes);
      this.splitter.push(bytes, (frame) => {
        this.trace?.("received", frame);
        this.handler.frame(frame);
        return this.#reading;
      });
      this.handler.paused?.();
    } catch (error) {
      this.#reading = false;
      if (this.#open) this.handler.broken(error);
    }
  }

  #afterPreamble(bytes: Uint8Array): Uint8Array {
    let at = 0;
    for (; at < bytes.length && this.#preambleRead < PREAMBLE.length; at++) {
      if (bytes[at] === PREAMBLE[this.#preambleRead++]) continue;
      if (this.#preambleRead <= MAGIC.length) {
        throw protocolError("The other side does not speak propwire: check the host and port");
      }
      throw new PropwireError(
        "version-mismatch",
        `Protocol versions ${VERSION} and ${bytes[at]} do not match: update the older side`,
      );
    }
    return bytes.subarray(at);
  }

  closed(error?: Error): void {
    const wasOpen = this.#open;
    this.#open = this.#reading = false;
    this.#markGone();
    if (wasOpen) this.handler.closed(error);
  }

  /** Sends whole frames, or the preamble. `headroom` is as for a link. */
  write(bytes: Uint8Array, headroom?: boolean): void {
    if (!this.#open) return;
    this.traffic.bytesSent += bytes.length;
    this.link.write(bytes, headroom);
    if (this.trace === undefined || bytes === PREAMBLE) return;
    (this.#traced ??= new Splitter(Infinity)).push(bytes, (frame) => {
      this.trace?.("sent", frame);
      return true;
    });
  }

  /** Delivers what was written, then ends the link. */
  close(): void {
    this.#open = this.#reading = false;
    this.link.close();
  }

  /** Ends the link at once. */
  abort(): void {
    this.#open = this.#reading = false;
    this.link.abort();
  }
}
