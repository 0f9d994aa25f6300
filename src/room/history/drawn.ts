// What an interpolating view drew of one property, worked out from the values that it had been sent.
import type { Codec } from "../../schema/codec.ts";
import {
  gather,
  type Geometry,
  numberGeometry,
  spread,
  vectorGeometry,
} from "../../view/geometry.ts";
import type { Past } from "./past_objects.ts";

/** Where a view stood. All are in ms. */
export interface Playback {
  /** The time that it showed. */
  readonly shown: number;
  /** Its delay. */
  readonly delay: number;
  /** The time between the room's ticks, or 0. */
  readonly interval: number;
}

function geometryOf(held: unknown, codec: Codec): Geometry | undefined {
  return typeof held === "number" ? numberGeometry(codec, undefined) : vectorGeometry(held);
}

/** `samples` are all that the view had of the property, oldest first. Returns a held value. */
export function drawn(samples: readonly Past[], codec: Codec, playback: Playback): unknown {
  const { shown, delay, interval } = playback;
  let index = samples.length - 1;
  const geometry = geometryOf(samples[index].held, codec);
  if (geometry === undefined) return samples[index].held;
  // A value of another geometry, or none, is shown at once, and so is the one after it.
  while (
    index > 0 && samples[index].time > shown &&
    geometryOf(samples[index - 1].held, codec) === geometry
  ) index--;
  const from = samples[index], next = samples.at(index + 1);
  if (next === undefined) return from.held;
  const to = samples.findLast(({ time }) => time === next.time)!;
  if (to.jumps) return from.held;
  const left = from.time > shown ? -Infinity : from.time;
  // After a longer silence the value was at rest, and moved only in the last tick.
  const paused = to.time - left > delay + interval / 2;
  // No motion can start before the view has heard of it.
  const start = Math.max(paused ? to.time - (interval || delay) : left, next.tick - delay);
  if (shown <= start) return from.held;
  const { width } = geometry, parts: number[] = [], blended = new Float64Array(4);
  spread(from.held, width, parts, 0);
  spread(to.held, width, parts, width);
  // As in a view, nothing leads up to NaN or an infinity.
  if (!Number.isFinite(geometry.distance(parts, 0, width))) return from.held;
  geometry.blend(parts, 0, width, (shown - start) / (to.time - start), blended);
  return gather([...blended], width);
}
