// One tick of a broadcast, and the ticks that make up its present.
import { concat } from "../../base/writer.ts";
import { countFrame } from "../../wire/messages/downstream.ts";
import { FRAME_BYTES } from "../outbound/shared_frames.ts";

/** It has `changes`, `whole` or both. None of its bytes include a `tick` frame. */
export interface BroadcastTick {
  /** On the clock of `tick` frames. */
  readonly time: number;
  /** The frames that lead to it from the tick before. Missing if none do, as at the start. */
  readonly changes: Uint8Array | undefined;
  readonly events: readonly Uint8Array[];
  /** Now and then: a `reset`, and all of the state after this tick. */
  readonly whole: Uint8Array | undefined;
}

/** About the memory that a tick takes. */
export function weightOf({ changes, events, whole }: BroadcastTick): number {
  let bytes = 2 * FRAME_BYTES + (changes?.length ?? 0) + (whole?.length ?? 0);
  for (const event of events) bytes += FRAME_BYTES + event.length;
  return bytes;
}

/** The last whole state of a broadcast and the changes since: all that a newcomer needs. */
export class Present {
  /** Without their events. The first has a `whole`, and no `changes`. */
  ticks: BroadcastTick[] = [];
  bytes = 0;
  #frames: Uint8Array | undefined;

  add({ time, changes, whole }: BroadcastTick): void {
    if (whole !== undefined) this.clear();
    else if (changes!.length === 0) return;
    const kept = { time, changes: whole ? undefined : changes, events: [], whole };
    this.ticks.push(kept);
    this.bytes += weightOf(kept);
    this.#frames = undefined;
  }

  clear(): void {
    this.ticks = [];
    this.bytes = 0;
    this.#frames = undefined;
  }

  /** The same array for all who ask between two ticks; `undefined` until there is a state. */
  get frames(): Uint8Array | undefined {
    if (this.ticks.length === 0) return undefined;
    return this.#frames ??= concat(this.ticks.flatMap(framesOf));
  }
}

/** A tick as it goes over a link. */
export function framesOf({ time, changes, events, whole }: BroadcastTick): Uint8Array[] {
  return [changes ?? whole!, ...events, countFrame("tick", time)];
}
