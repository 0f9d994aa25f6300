// One call of `room.record`: it takes a broadcast to a tape, an archive or both.
import { checkOptions } from "../../base/options.ts";
import type { BroadcastTerms } from "../../wire/recording/format.ts";
import type { Environment } from "../environment.ts";
import { Archive } from "./archive.ts";
import { A_LENGTH, type RecordingOptions } from "./options.ts";
import { Tape } from "./tape.ts";
import type { BroadcastTick } from "./tick.ts";
import { Transcript } from "./transcript.ts";

interface Parts {
  readonly env: Environment;
  terms(): BroadcastTerms;
  /** Has a tick ended soon, even in a room that has nothing to send. It resolves after that. */
  tickSoon(whole: boolean): Promise<void>;
  /** No more ticks are wanted. */
  tuneOut(): void;
  /** It has ended, and nothing waits for its sink. */
  closed(): void;
}

export class Recorder {
  readonly #parts: Parts;
  readonly #tape: Tape | undefined;
  readonly #archive: Archive | undefined;
  #lastTime = 0;
  /** When it ended: on the clock of ticks, and on the room's. */
  #endedAt: [time: number, date: number] | undefined;
  #stopping = false;
  #closed: Promise<void> | undefined;

  constructor({ keep, to }: RecordingOptions, parts: Parts) {
    this.#parts = parts;
    this.#tape = keep === undefined ? undefined : new Tape(keep);
    this.#archive = to && new Archive(to, {
      drained: () => void parts.tickSoon(true),
      failed: (error) => {
        parts.env.report(error);
        if (this.#tape === undefined) this.end().catch(() => {});
      },
    });
  }

  get bytes(): number {
    return (this.#tape?.bytes ?? 0) + (this.#archive?.bytes ?? 0);
  }

  get #now(): [time: number, date: number] {
    const { env } = this.#parts;
    return this.#endedAt ?? [Math.max(Math.round(env.now()), this.#lastTime), env.date()];
  }

  #begin(origin: number): void {
    this.#archive?.begin(() => {
      const [time, date] = this.#now;
      return new Transcript(this.#parts.terms(), origin, date - (time - origin));
    });
  }

  take(tick: BroadcastTick): void {
    const { limits, memory } = this.#parts.env.host!, before = this.bytes;
    this.#begin(this.#lastTime = tick.time);
    this.#tape?.add(tick);
    // The last state is written however slow the sink is.
    this.#archive?.add(tick, this.#stopping ? Infinity : limits.backlogBytes);
    memory.grew(Math.max(0, this.bytes - before));
  }

  clip(length: number | undefined): Uint8Array<ArrayBuffer> {
    checkOptions("clip", { length }, { length: A_LENGTH });
    if (this.#tape === undefined) {
      throw new TypeError("Cannot clip a recording that keeps nothing: give record a keep");
    }
    return this.#tape.clip(this.#parts.terms(), length ?? Infinity, ...this.#now);
  }

  /** The next tick is its last. Says whether that has to be a whole state. */
  expectEnd(): boolean {
    this.#stopping = true;
    return this.#closed === undefined && !!this.#archive?.inGap;
  }

  async stop(): Promise<void> {
    const whole = this.expectEnd();
    if (this.#closed === undefined) await this.#parts.tickSoon(whole);
    await this.end();
  }

  /** Ends it with the ticks that it has. */
  end(): Promise<void> {
    if (this.#closed !== undefined) return this.#closed;
    const [time] = this.#endedAt = this.#now;
    this.#parts.tuneOut();
    this.#begin(time);
    return this.#closed = Promise.resolve(this.#archive?.close(time)).finally(this.#parts.closed);
  }
}
