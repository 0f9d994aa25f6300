// The last moments of a broadcast, in memory, from which clips are cut.
import { Queue } from "../../base/queue.ts";
import type { BroadcastTerms } from "../../wire/recording/format.ts";
import { type BroadcastTick, weightOf } from "./tick.ts";
import { Transcript } from "./transcript.ts";

/** A clip is often sent as an event, and without this bound each would hold those before it. */
const LARGEST_EVENT = 4096;

export class Tape {
  bytes = 0;
  readonly #keep: number;
  /** Runs of ticks, oldest first, each of which begins with a whole state. */
  readonly #runs = new Queue<BroadcastTick[]>();

  constructor(keep: number) {
    this.#keep = keep;
  }

  add(tick: BroadcastTick): void {
    const runs = this.#runs, events = tick.events.filter(({ length }) => length <= LARGEST_EVENT);
    const kept = { ...tick, events };
    if (tick.whole !== undefined) runs.push([kept]);
    else runs.at(runs.length - 1)!.push(kept);
    this.bytes += weightOf(kept);
    while (runs.length > 1 && runs.at(1)![0].time < tick.time - this.#keep) {
      for (const old of runs.shift()!) this.bytes -= weightOf(old);
    }
  }

  /** A recording of up to `length` ms that ends at `time`, when the room's clock read `date`. */
  clip(terms: BroadcastTerms, length: number, time: number, date: number): Uint8Array<ArrayBuffer> {
    const runs = this.#runs;
    const origin = Math.max(time - Math.min(length, this.#keep), runs.at(0)?.[0].time ?? time);
    const transcript = new Transcript(terms, origin, date - (time - origin));
    let first = 0;
    while (first + 1 < runs.length && runs.at(first + 1)![0].time < origin) first++;
    for (let run = first; run < runs.length; run++) {
      runs.at(run)!.forEach((tick, index) => {
        if (run === first && index === 0) transcript.add({ ...tick, changes: undefined });
        // A clip is short, so it does without the states that only speed up a seek.
        else transcript.add(tick.changes ? { ...tick, whole: undefined } : tick);
      });
    }
    transcript.end(time);
    return transcript.writer.take();
  }
}
