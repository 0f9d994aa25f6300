// Finds where two lists differ, in linear time. Only a server needs it.
import type { Splice } from "../items/collection.ts";
import { type Fields, isContainer } from "./held.ts";
import { identical } from "./sameness.ts";

/** The old list's items `[from, to)` gave way to the new list's `[start, end)`. */
export interface Gap {
  readonly from: number;
  readonly to: number;
  readonly start: number;
  readonly end: number;
}

type List = readonly unknown[];

/** Of two ways to line up, the one is taken that holds for more of this many items. */
const LOOKAHEAD = 8;
/** It gives up lining up after looking at this many pairs of items that differ. */
const MOST_LOOKS = 16_384;
/** Engines hash longer strings by their length alone. */
const LONG_TEXT = 1024;

const hashes = new WeakMap<object, number>();
const float = new Float64Array(1), words = new Int32Array(float.buffer);
const mix = (hash: number, word: number): number =>
  Math.imul(hash ^ word ^ (hash >>> 15), 0x2c1b3c6d);

/** How many values have been hashed. */
let hashed = 0;

/** Of the containers inside an item, only the large are remembered: that costs more than the hash. */
function hashOf(held: unknown, inner = false): number {
  const before = hashed++;
  if (typeof held === "number") {
    float[0] = held;
    return Number.isNaN(held) ? 1 : mix(mix(2, words[0]), words[1]);
  }
  let hash = 3;
  if (typeof held !== "object" || held === null) {
    const text = typeof held === "bigint" ? held.toString(16) : String(held);
    for (let i = 0; i < text.length; i++) hash = mix(hash, text.charCodeAt(i));
    return hash;
  }
  const known = hashes.get(held);
  if (known !== undefined) return known;
  if (held instanceof Uint8Array) { for (const byte of held) hash = mix(hash, byte); }
  else if (Array.isArray(held)) { for (const item of held) hash = mix(hash, hashOf(item, true)); }
  else {
    for (const key of Object.keys(held)) {
      hash = mix(mix(hash, hashOf(key)), hashOf((held as Fields)[key], true));
    }
  }
  if (!inner || hashed - before > 32 || held instanceof Uint8Array) hashes.set(held, hash);
  return hash;
}

/** Equal for identical items, and seldom for others. A wrong guess costs bytes, and nothing else. */
function keyOf(held: unknown): unknown {
  const short = typeof held === "string" ? held.length < LONG_TEXT : typeof held === "boolean";
  return short ? held : hashOf(held);
}

/** About how many items and steps a patch with these gaps has. */
export function costOf(gaps: readonly Gap[]): number {
  let cost = 0;
  for (const { from, to, start, end } of gaps) {
    cost += end - start + (to - from > end - start ? 1 : 0);
  }
  return cost;
}

/** The gaps between what two lists have in common, ascending. They need not be the fewest. */
export function diffLists(old: List, now: List): Gap[] {
  let first = 0, to = old.length, end = now.length;
  while (first < to && first < end && identical(old[first], now[first])) first++;
  while (first < to && first < end && identical(old[to - 1], now[end - 1])) to--, end--;
  // A board changes in place, and a log slides: both readings are tried.
  const inPlace: Gap[] = [], common = Math.min(to, end);
  for (let i = first; i < common; i++) {
    const from = i;
    while (i < common && !identical(old[i], now[i])) i++;
    if (i > from) inPlace.push({ from, to: i, start: from, end: i });
  }
  const differences = costOf(inPlace) + (to === end ? 0 : 1);
  if (to !== end) inPlace.push({ from: common, to, start: common, end });
  if (differences <= 2) return inPlace;
  const aligned = align(old, now, first, to, end);
  return costOf(aligned) < costOf(inPlace) ? aligned : inPlace;
}

function align(old: List, now: List, first: number, oldEnd: number, nowEnd: number): Gap[] {
  const gaps: Gap[] = [];
  let looksLeft = MOST_LOOKS;
  const runAt = (i: number, j: number): number => {
    let run = 0;
    const most = Math.min(LOOKAHEAD, oldEnd - i, nowEnd - j);
    while (run < most && keyOf(old[i + run]) === keyOf(now[j + run])) run++;
    return run;
  };
  for (let from = first, start = first; from < oldEnd || start < nowEnd;) {
    if (from < oldEnd && start < nowEnd && identical(old[from], now[start])) {
      from++, start++;
      continue;
    }
    // Looks ever further into both until they have an item in common. All that it looked at on one
    // side is then behind it, which keeps the whole linear.
    const inOld = new Map<unknown, number>(), inNow = new Map<unknown, number>();
    let to = oldEnd, end = nowEnd, best = 0;
    const consider = (i: number | undefined, j: number | undefined): void => {
      if (i === undefined || j === undefined || (i === from && j === start)) return;
      const run = runAt(i, j);
      if (run > best) best = run, to = i, end = j;
    };
    for (
      let i = from, j = start;
      best === 0 && (i < oldEnd || j < nowEnd) && looksLeft-- > 0;
      i++, j++
    ) {
      const oldKey = i < oldEnd ? keyOf(old[i]) : inOld,
        nowKey = j < nowEnd ? keyOf(now[j]) : inNow;
      if (oldKey === nowKey) consider(i, j);
      if (!inOld.has(oldKey)) inOld.set(oldKey, i);
      if (!inNow.has(nowKey)) inNow.set(nowKey, j);
      consider(i, inNow.get(oldKey));
      consider(inOld.get(nowKey), j);
    }
    gaps.push({ from, to, start, end });
    from = to;
    start = end;
  }
  return gaps;
}

/** Gives a function that finds where in `list` an array or object is, or -1. It searches no long list. */
export function finderIn(list: List): (held: unknown) => number {
  let places: Map<number, number> | undefined;
  return (held) => {
    if (!isContainer(held) || list.length > 2 * MOST_LOOKS) return -1;
    places ??= new Map(list.map((item, index) => [hashOf(item), index]));
    const index = places.get(hashOf(held));
    return index !== undefined && identical(list[index], held) ? index : -1;
  };
}

/**
 * The net effect of the sets, deletes and pushes that made `now`, in time that does not depend on
 * its length. `old` has only the items that were set anew. Gives `undefined` for any other splice.
 */
export function netOf(
  splices: readonly Splice[],
  now: List,
): { gaps: Gap[]; old: Record<number, unknown> } | undefined {
  let length = now.length;
  for (const { removed, added } of splices) length += removed.length - added;
  const dropped: number[] = [], replaced = new Map<number, unknown>();
  for (const { at, removed, added } of splices) {
    if (at >= length - dropped.length) continue;
    if (removed.length !== 1 || added > 1) return undefined;
    let before = 0;
    for (let high = dropped.length; before < high;) {
      const middle = (before + high) >> 1;
      if (dropped[middle] - middle <= at) before = middle + 1;
      else high = middle;
    }
    if (added === 0) {
      dropped.splice(before, 0, at + before);
      replaced.delete(at + before);
    } else if (!replaced.has(at + before)) replaced.set(at + before, removed[0]);
  }
  const gaps: Gap[] = [], old: Record<number, unknown> = {};
  let shift = 0;
  for (const from of [...dropped, ...replaced.keys()].sort((a, b) => a - b)) {
    const start = from - shift, last = gaps.at(-1);
    if (replaced.has(from)) {
      old[from] = replaced.get(from);
      gaps.push({ from, to: from + 1, start, end: start + 1 });
      continue;
    }
    shift++;
    if (last?.to === from && last.start === last.end) {
      gaps[gaps.length - 1] = { ...last, to: from + 1 };
    } else gaps.push({ from, to: from + 1, start, end: start });
  }
  const start = length - shift;
  if (start < now.length) gaps.push({ from: length, to: length, start, end: now.length });
  return { gaps, old };
}
