// Simulates a slow network on a real link.
import { CLOSE_DEADLINE, type Link } from "../base/link.ts";
import type { Platform } from "../base/platform.ts";
import { Queue } from "../base/queue.ts";
import { BaseLink } from "./base_link.ts";

/** A simulated network. It is read at every write and arrival, so it may change at any time. */
interface Conditions {
  /** The time added to a round trip, in ms: half in each direction. */
  readonly delay: number;
  /** The most that chance adds on top of that, in ms. */
  readonly jitter: number;
  /** The bytes a second that arrive at most. Default: no limit. */
  readonly bandwidth?: number;
  /** Aborted when no timer will run again, as in a page that is left: nothing is delayed then. */
  readonly ending?: AbortSignal;
}

/** A narrow link hands over what it carries in this many ms at once, so that it is never silent. */
const PIECE_TIME = 20;

/** One direction: runs each action late, and never ahead of an earlier one. */
class DelayLine {
  readonly #waiting = new Queue<{ due: number; action: () => void }>();
  readonly #conditions: Conditions;
  readonly #platform: Platform;
  #cancel: (() => void) | undefined;
  #stopped = false;
  /** When the bytes so far will have passed the narrow place. */
  #freeAt = 0;

  constructor(conditions: Conditions, platform: Platform) {
    this.#conditions = conditions;
    this.#platform = platform;
  }

  /** `takes` is the ms for which it occupies the link. */
  add(action: () => void, takes = 0): void {
    if (this.#stopped) return;
    const { delay, jitter, ending } = this.#conditions;
    if (ending?.aborted) {
      this.flush();
      return action();
    }
    const now = this.#platform.now();
    const wait = (this.#freeAt = Math.max(this.#freeAt, now) + takes) - now +
      (delay + (jitter > 0 ? jitter * this.#platform.random(1)[0] / 255 : 0)) / 2;
    if (!(wait > 0) && this.#waiting.length === 0) return action();
    this.#waiting.push({ due: now + wait, action });
    this.#cancel ??= this.#platform.after(wait, () => this.#run());
  }

  /** Runs all that waits now. */
  flush(): void {
    this.#cancel?.();
    this.#cancel = undefined;
    for (let next; (next = this.#waiting.shift());) next.action();
  }

  stop(): void {
    this.#stopped = true;
    this.#waiting.clear();
    this.#cancel?.();
  }

  #run(): void {
    for (let next; (next = this.#waiting.at(0));) {
      const wait = next.due - this.#platform.now();
      if (wait > 0.001) {
        this.#cancel = this.#platform.after(wait, () => this.#run());
        return;
      }
      this.#waiting.shift();
      next.action();
    }
    this.#cancel = undefined;
  }
}

class DelayedLink extends BaseLink {
  readonly #inner: Link;
  readonly #out: DelayLine;
  readonly #in: DelayLine;
  readonly #conditions: Conditions;
  readonly #flush = (): void => this.#out.flush();

  constructor(inner: Link, conditions: Conditions, platform: Platform) {
    // Only the inner link can tell a peer that takes nothing from one that is far away.
    super(inner.address, platform, CLOSE_DEADLINE);
    this.#inner = inner;
    this.#out = new DelayLine(conditions, platform);
    this.#in = new DelayLine(conditions, platform);
    this.#conditions = conditions;
    conditions.ending?.addEventListener("abort", this.#flush);
  }

  // Delayed bytes stand for bytes on the wire, which the system has taken.
  get buffered(): number {
    return this.#inner.buffered;
  }

  protected override start(): void {
    this.#inner.receive({
      data: (bytes) => this.#narrow(bytes),
      closed: (error) => this.#in.add(() => this.finish(error)),
    });
  }

  #narrow(bytes: Uint8Array): void {
    const rate = (this.#conditions.bandwidth ?? Infinity) / 1000,
      most = Math.ceil(rate * PIECE_TIME);
    for (let at = 0; at < bytes.length; at += most) {
      const piece = bytes.length > most ? bytes.subarray(at, at + most) : bytes;
      this.#in.add(() => this.arrived(piece), piece.length / rate);
    }
  }

  protected send(bytes: Uint8Array): void {
    this.#out.add(() => this.#inner.write(bytes));
  }

  protected end(): void {
    this.#out.add(() => this.#inner.close());
  }

  protected release(): void {
    this.#conditions.ending?.removeEventListener("abort", this.#flush);
    this.#out.stop();
    this.#in.stop();
    this.#inner.abort();
  }
}

/** `link` behind a slower network. Bytes and the close keep their order. */
export function delayed(link: Link, conditions: Conditions, platform: Platform): Link {
  return new DelayedLink(link, conditions, platform);
}
