// Keeps a room that could not be loaded from being claimed and read again for every client.
import { messageOf } from "../base/errors.ts";
import { RepeatedFailure } from "./failure.ts";

const FIRST_PAUSE = 1000;
const LONGEST_PAUSE = 30_000;
const ROOMS = 1000;

interface Failure {
  /** Not the error, whose stack would keep the room that failed in memory. */
  readonly message: string;
  /** Stands for the records that failed. */
  readonly version: string;
  readonly pause: number;
  readonly until: number;
}

export class Backoff {
  readonly #failures = new Map<string, Failure>();
  readonly #versionOf: (room: string) => Promise<string>;

  /** `versionOf` gives a text that changes when a room is written to, replaced or deleted. */
  constructor(versionOf: (room: string) => Promise<string>) {
    this.#versionOf = versionOf;
  }

  async failed(room: string, error: unknown): Promise<void> {
    const version = await this.#versionOf(room);
    const last = this.#failures.get(room);
    const pause = last?.version === version ? Math.min(last.pause * 2, LONGEST_PAUSE) : FIRST_PAUSE;
    this.#failures.delete(room);
    const until = performance.now() + pause;
    this.#failures.set(room, { message: messageOf(error), version, pause, until });
    if (this.#failures.size > ROOMS) this.#failures.delete(this.#failures.keys().next().value!);
  }

  /** Throws the room's last error again, until its pause is over or its records have changed. */
  async check(room: string): Promise<void> {
    const last = this.#failures.get(room);
    if (!last || performance.now() >= last.until) return;
    if (await this.#versionOf(room) === last.version) throw new RepeatedFailure(last.message);
  }
}
