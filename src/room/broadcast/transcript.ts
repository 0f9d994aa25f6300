// Writes the ticks of a broadcast as the records of a recording.
import type { BroadcastTerms } from "../../wire/recording/format.ts";
import { RecordingWriter } from "../../wire/recording/writer.ts";
import type { BroadcastTick } from "./tick.ts";

export class Transcript {
  readonly writer: RecordingWriter;
  readonly #origin: number;
  /** The last position written, or -1. */
  #position = -1;

  /** `origin` is position 0 on the clock of ticks, and `startedAt` on the room's. */
  constructor(terms: BroadcastTerms, origin: number, startedAt: number) {
    this.writer = new RecordingWriter(terms, startedAt);
    this.#origin = origin;
  }

  /** A playback opens with what is at position 0, and plays only the events after that. */
  #at(time: number, least = 0): number {
    return this.#position = Math.max(Math.round(time - this.#origin), this.#position, least);
  }

  /** The first tick has no `changes`. Those before the origin only lead up to the start. */
  add({ time, changes, events, whole }: BroadcastTick): void {
    const { writer } = this, first = this.#position < 0;
    const position = this.#at(first ? this.#origin : time);
    const apart = changes === undefined || position === 0;
    if (changes === undefined) writer.add("jump", position, [whole!]);
    else if (changes.length > 0 || (events.length > 0 && !apart)) {
      writer.add("tick", position, apart ? [changes] : [changes, ...events]);
    }
    if (changes !== undefined && whole !== undefined) writer.add("state", position, [whole]);
    if (apart && events.length > 0 && time >= this.#origin) {
      writer.add("tick", this.#at(time, 1), events);
    }
  }

  end(time: number): void {
    this.writer.add("end", this.#at(time), []);
  }
}
