// A client's link while it waits in a queue. It is told how the queue stands, and answers each time,
// so that one that has gone without a word is put on no team.
import { PropwireError } from "../../base/errors.ts";
import { FRAME, typeOf, unexpected } from "../../wire/frame.ts";
import type { FramedLink, FrameHandler } from "../../wire/framed_link.ts";
import { SILENT_HEARTBEATS } from "../../wire/flow.ts";
import { handshakeFrame, type Matched } from "../../wire/handshake/handshake.ts";
import { refusalFrame, TemporaryRefusal } from "../admission/refusal.ts";
import type { Wish } from "../matching/seeker.ts";
import type { Settings } from "../settings.ts";

/** All that it may send has an empty body. */
const FRAME_BYTES = 16;
/** The least time for an answer, in ms. */
const LEAST_PATIENCE = 3000;

export class Waiter implements FrameHandler {
  readonly wish: Wish;
  /** Who the queue takes it for. */
  readonly identity: string | number | undefined;
  /** Called once, when it stops waiting for any reason. */
  onGone: (() => void) | undefined;
  readonly #framed: FramedLink;
  readonly #settings: Settings;
  readonly #since: number;
  /** The frames that it has yet to answer, oldest first. */
  readonly #unanswered: { readonly sentAt: number; readonly settle?: () => void }[] = [];

  /** Takes the link over. */
  constructor(framed: FramedLink, settings: Settings, wish: Wish, identity?: string | number) {
    this.wish = wish;
    this.identity = identity;
    this.#framed = framed;
    this.#settings = settings;
    this.#since = settings.platform.now();
    framed.handler = this;
    framed.splitter.limit = FRAME_BYTES;
  }

  get open(): boolean {
    return this.#framed.open;
  }

  /** Says how many wait. `settle` is called once it has answered, or gone. */
  tell(waiting: number, settle?: () => void): void {
    const { platform, heartbeat } = this.#settings, now = platform.now();
    const patience = Math.max(heartbeat * SILENT_HEARTBEATS, LEAST_PATIENCE);
    if (now - (this.#unanswered[0]?.sentAt ?? now) >= patience) {
      this.refuse(new TemporaryRefusal("unreachable", `No answer in the queue for ${patience} ms`));
    }
    if (!this.open) return settle?.();
    this.#unanswered.push({ sentAt: now, settle });
    const waited = Math.round(now - this.#since);
    this.#framed.write(handshakeFrame("queued", { waiting, waited }));
  }

  /** Resolves once it has shown that it is still there, or has gone. */
  check(waiting: number): Promise<void> {
    return new Promise((resolve) => this.tell(waiting, resolve));
  }

  send(matched: Matched): void {
    this.#end(handshakeFrame("matched", matched));
  }

  refuse(refusal: PropwireError): void {
    this.#end(refusalFrame(refusal));
  }

  #end(frame: Uint8Array): void {
    if (!this.open) return;
    this.#framed.write(frame);
    this.#framed.close();
    this.closed();
  }

  frame(frame: Uint8Array): void {
    const type = typeOf(frame);
    if (type === FRAME.leave) return this.refuse(new PropwireError("left", "It gave up waiting"));
    if (type !== FRAME.receipt || this.#unanswered.length === 0) throw unexpected(frame);
    this.#unanswered.shift()!.settle?.();
  }

  broken(error: unknown): void {
    if (error instanceof PropwireError) return this.refuse(error);
    this.#settings.logger.error("propwire: a link in a queue failed:", error);
    this.refuse(new TemporaryRefusal("unreachable", "The server failed"));
  }

  closed(): void {
    this.onGone?.();
    for (const { settle } of this.#unanswered.splice(0)) settle?.();
  }
}
