// The broadcast for a room's spectators: it holds each tick back until that is old enough.
// It outlasts its room for as long as it has ticks and followers.
import { clockOf } from "../../base/clock.ts";
import { Queue } from "../../base/queue.ts";
import { type Farewell, RESET } from "../../wire/messages/downstream.ts";
import type { BroadcastTerms } from "../../wire/recording/format.ts";
import type { Host } from "../environment.ts";
import type { BroadcastSource, Follower } from "./source.ts";
import { type BroadcastTick, Present, weightOf } from "./tick.ts";

/** A batch adds this share to the delay, and saves most of the writes. */
const BATCH_SHARE = 1 / 12;
const LONGEST_BATCH = 250;

/** Starts a broadcast, and returns what stops it. `early` marks a tick ahead of the room's own. */
type TuneIn = (take: (tick: BroadcastTick, early: boolean) => void) => () => void;

export class DelayLine implements BroadcastSource {
  readonly terms: BroadcastTerms;
  readonly max: number;
  readonly batched: boolean;
  readonly present: Present = new Present();
  readonly #host: Pick<Host, "platform" | "memory">;
  readonly #delay: number;
  readonly #batch: number;
  readonly #tuneIn: TuneIn;
  readonly #followers = new Set<Follower>();
  /** Each with the time at which it is old enough. */
  readonly #held = new Queue<{ tick: BroadcastTick; due: number }>();
  #heldBytes = 0;
  #tuneOut: (() => void) | undefined;
  #cancel: (() => void) | undefined;
  #uncount: (() => void) | undefined;
  #ending: { farewell: Farewell; due: number } | undefined;

  constructor(
    host: Pick<Host, "platform" | "memory">,
    terms: BroadcastTerms,
    { max = Infinity, delay = 0 }: { max?: number; delay?: number },
    tuneIn: TuneIn,
  ) {
    this.#host = host;
    this.terms = terms;
    this.max = max;
    this.batched = delay > 0;
    this.#delay = delay;
    this.#batch = Math.min(delay * BATCH_SHARE, LONGEST_BATCH);
    this.#tuneIn = tuneIn;
    if (delay === 0) return;
    // A newcomer is shown the past, so that has to be kept even while nobody watches.
    this.present.add({ time: 0, changes: undefined, events: [], whole: RESET });
    this.#tuneOut = tuneIn(this.#take);
  }

  get bytes(): number {
    return this.#heldBytes + this.present.bytes;
  }

  now(): number {
    return Math.max(0, clockOf(this.#host.platform)() - this.#delay - this.#batch);
  }

  follow(follower: Follower): () => void {
    this.#followers.add(follower);
    this.#tuneOut ??= this.#tuneIn(this.#take);
    return () => {
      this.#followers.delete(follower);
      if (this.#followers.size === 0 && (this.#delay === 0 || this.#ending)) this.#stop();
    };
  }

  /** Ends the broadcast: at once if spectators are to redial, or else once they have seen it all. */
  end(farewell: Farewell): void {
    const atOnce = farewell.temporary || this.#delay === 0 || this.#followers.size === 0;
    this.#ending = { farewell, due: atOnce ? -Infinity : this.#host.platform.now() + this.#delay };
    this.#tuneOut?.();
    this.#uncount = this.#host.memory.include(this);
    this.#release();
  }

  readonly #take = (tick: BroadcastTick, early: boolean): void => {
    const { platform, memory } = this.#host, { tickRate } = this.terms, bytes = weightOf(tick);
    this.#held.push({ tick, due: platform.now() + this.#delay });
    this.#heldBytes += bytes;
    memory.grew(bytes);
    if (this.#delay > 0) return this.#schedule();
    // Each reply to a member ends a tick, which must not cost a write to every spectator.
    if (!early || tickRate === 0 || tick.changes === undefined) this.#release();
    else this.#cancel ??= platform.after(1000 / tickRate, this.#release);
  };

  #schedule(): void {
    const { platform } = this.#host, due = this.#held.at(0)?.due ?? this.#ending?.due;
    if (due === undefined) return;
    this.#cancel ??= platform.after(due + this.#batch - platform.now(), this.#release);
  }

  readonly #release = (): void => {
    const now = this.#host.platform.now(), held = this.#held, ticks: BroadcastTick[] = [];
    this.#cancel?.();
    this.#cancel = undefined;
    while (held.length > 0 && held.at(0)!.due <= now) {
      const { tick } = held.shift()!;
      this.#heldBytes -= weightOf(tick);
      this.present.add(tick);
      ticks.push(tick);
    }
    if (ticks.length > 0) { for (const follower of this.#followers) follower.show(ticks); }
    const ending = this.#ending;
    if (ending === undefined || ending.due > now) return this.#schedule();
    for (const follower of [...this.#followers]) follower.end(ending.farewell);
    this.#stop();
  };

  #stop(): void {
    this.#tuneOut?.();
    this.#cancel?.();
    this.#uncount?.();
    this.#tuneOut = this.#cancel = undefined;
    this.#held.clear();
    this.#heldBytes = 0;
    this.present.clear();
  }
}
