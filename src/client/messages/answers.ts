// The requests, proposals and syncs that wait for an answer, by the number of their message.
import { PropwireError } from "../../base/errors.ts";
import type { Platform } from "../../base/platform.ts";
import { Queue } from "../../base/queue.ts";
import { printable, quote } from "../../base/text.ts";
import type { CallOptions } from "../../model/messages.ts";
import type { Codec } from "../../schema/codec.ts";
import type { Downstream } from "../../wire/messages/downstream.ts";
import { decodeValue } from "../../wire/messages/value.ts";
import type { Outcome } from "../types.ts";

const REQUEST_TIMEOUT = 10_000;

interface Waiter {
  /** For a request, the codec of its output. */
  readonly output?: Codec;
  readonly proposal?: boolean;
  resolve(value?: unknown): void;
  reject(error: unknown): void;
}

export class Answers {
  readonly #waiters = new Map<number, Waiter>();
  /** The numbers of those that are answered by being stored, ascending. */
  readonly #unstored = new Queue<number>();
  readonly #platform: Platform;

  constructor(platform: Platform) {
    this.#platform = platform;
  }

  request(number: number, name: string, output: Codec, options: CallOptions): Promise<unknown> {
    const { timeout = REQUEST_TIMEOUT, signal } = options;
    return new Promise((resolve, reject) => {
      const abort = () => this.#take(number)?.reject(signal!.reason);
      const cancel = timeout === Infinity ? undefined : this.#platform.after(timeout, () => {
        const message = `No reply to ${quote(name)} within ${timeout} ms; it may still take effect`;
        this.#take(number)?.reject(new PropwireError("timeout", message));
      });
      signal?.addEventListener("abort", abort);
      const settling = (settle: (value: unknown) => void) => (value: unknown) => {
        cancel?.();
        signal?.removeEventListener("abort", abort);
        settle(value);
      };
      this.#waiters.set(number, { output, resolve: settling(resolve), reject: settling(reject) });
    });
  }

  sync(number: number): Promise<void> {
    this.#unstored.push(number);
    return new Promise((resolve, reject) => {
      this.#waiters.set(number, { resolve: () => resolve(), reject });
    });
  }

  proposal(number: number): Promise<Outcome> {
    this.#unstored.push(number);
    return new Promise((resolve) => {
      this.#waiters.set(number, {
        proposal: true,
        resolve: (outcome = { status: "accepted" }) => resolve(outcome as Outcome),
        reject: (error) => resolve({ status: "unknown", reason: (error as Error).message }),
      });
    });
  }

  #take(number: number): Waiter | undefined {
    const waiter = this.#waiters.get(number);
    this.#waiters.delete(number);
    return waiter;
  }

  /** Settles the request that a reply is for, unless its caller has given up. */
  reply(reply: Downstream & { type: "reply" | "failure" }, valueBytes: number): void {
    const output = this.#waiters.get(reply.to)?.output;
    if (output === undefined) return;
    if (reply.type === "failure") {
      return this.fail(reply.to, new PropwireError(reply.code, printable(reply.message)));
    }
    const held = decodeValue(output, reply.value, valueBytes);
    this.#take(reply.to)!.resolve(held === undefined ? undefined : output.share(held));
  }

  /** Settles a proposal as denied. Returns false if that message was no proposal. */
  deny(number: number, reason: string): boolean {
    if (!this.#waiters.get(number)?.proposal) return false;
    this.#take(number)!.resolve({ status: "denied", reason });
    return true;
  }

  stored(number: number): void {
    while ((this.#unstored.at(0) ?? Infinity) <= number) {
      this.#take(this.#unstored.shift()!)?.resolve();
    }
  }

  fail(number: number, error: PropwireError): void {
    this.#take(number)?.reject(error);
  }

  /** Fails the requests up to `number`, whose messages are no longer kept. */
  failRequests(number: number, error: PropwireError): void {
    for (const [waiting, { output }] of this.#waiters) {
      if (waiting <= number && output !== undefined) this.fail(waiting, error);
    }
  }

  failAll(error: PropwireError): void {
    for (const number of this.#waiters.keys()) this.fail(number, error);
    this.#unstored.clear();
  }
}
