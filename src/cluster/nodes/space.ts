// Whether NATS has space for the rooms, as far as this node knows.
import type { StreamInfo } from "npm:@nats-io/jetstream@3.4.0";
import { PropwireError } from "../../base/errors.ts";

/** The least that opening a room and storing it takes. */
export const LEAST_BYTES = 1024;
const LARGEST_MARGIN = 16 * 1024 * 1024;

/** How much nodes put in a stream that has a limit. {@linkcode Space} says why it is less. */
export function usableOf(maxBytes: number): number {
  return maxBytes - Math.min(Math.floor(maxBytes / 16), LARGEST_MARGIN);
}

/** A message was not stored, for want of space. */
export class Full extends PropwireError {
  constructor(reason: string) {
    super("store-failed", `NATS is full: ${reason}. Delete rooms, or raise the limit`);
  }
}

/** Whether `error` is a `Full`, or comes of one. */
export function isFull(error: unknown): boolean {
  return error instanceof Full || (error instanceof Error && isFull(error.cause));
}

/**
 * NATS 2.9 leaves a message's subject and framing out when it tests `max_bytes`, and then makes
 * space for one that did not quite fit by dropping the stream's oldest. So nodes stop short of that
 * limit, by a margin for what the others have written since this one last looked.
 */
export class Space {
  /** The last message that did not fit, until one of its size does. */
  refused: { readonly error: Full; readonly bytes: number } | undefined;
  readonly #info: () => Promise<StreamInfo>;
  #margin = 0;
  #free = Infinity;
  #inFlight = 0;
  #reason = "";

  /** `info` asks about the rooms' stream. */
  constructor(info: () => Promise<StreamInfo>) {
    this.#info = info;
  }

  /** Reads how much of its own limits the rooms' stream has left. */
  async measure(): Promise<void> {
    const { config: { name, max_bytes, max_msgs }, state } = await this.#info();
    this.#margin = max_bytes - usableOf(max_bytes);
    this.#free = max_bytes > 0 ? max_bytes - this.#margin - state.bytes : Infinity;
    this.#reason = `the stream ${name} has ${state.bytes} of its maximum bytes, ${max_bytes}`;
    if (max_msgs > 0 && state.messages >= max_msgs) {
      this.#free = 0;
      this.#reason = `the stream ${name} has its maximum messages, ${max_msgs}`;
    }
    if (this.#free < LEAST_BYTES) this.refuse(this.#reason, this.refused?.bytes ?? 0);
  }

  refuse(reason: string, bytes: number): Full {
    const error = new Full(reason);
    this.refused = { error, bytes };
    return error;
  }

  /** Runs `put`, which adds `bytes` to the rooms' stream, if they fit. */
  async spend<Result>(bytes: number, put: () => Promise<Result>): Promise<Result> {
    const needed = bytes + LEAST_BYTES;
    if (this.#free - this.#inFlight - needed < 2 * this.#margin) await this.measure();
    if (this.#free - this.#inFlight < needed) throw this.refuse(this.#reason, bytes);
    this.#inFlight += needed;
    try {
      return await put();
    } finally {
      this.#inFlight -= needed;
      this.#free -= needed;
    }
  }
}
