// Writes what changed inside a value since the last commit, if that takes fewer bytes than the value.
import { utf8Length } from "../../base/text.ts";
import { Writer } from "../../base/writer.ts";
import type { ValueColumn } from "../../model/columns/value_column.ts";
import { anyCodec } from "../../schema/codecs/any.ts";
import type { Codec } from "../../schema/codec.ts";
import { ABSENT, type Cell, Collection, type Splice } from "../../schema/items/collection.ts";
import { isOptional } from "../../schema/codecs/containers.ts";
import { type Fields, isContainer, keysOf } from "../../schema/values/held.ts";
import { itemChanges, type ItemEdit } from "../../schema/items/items.ts";
import { costOf, diffLists, finderIn, type Gap, netOf } from "../../schema/values/list_diff.ts";
import { identical } from "../../schema/values/sameness.ts";
import { sizeOf } from "../../schema/values/size.ts";
import * as step from "./patch.ts";

/** Only for `patch` has anything been written. */
export type Outcome = "patch" | "same" | "whole";

type Change = Pick<Cell, "name" | "before" | "held">;

/** A value with more changes is sent whole. Their steps would take many times as long to write. */
const MOST_CHANGES = 32_768;

/** Where the latest step of the patch in hand starts, or -1. */
let lastHead = -1;
/** How many more changes the patch in hand may find, at all its levels together. */
let changesLeft = 0;
let scratch = new Writer();

/** What applying patches takes, besides reading their bytes. */
export interface Effort {
  /** The size of the items that are taken apart and built again. */
  rebuilt: number;
  /** How many steps move the rest of a list. */
  shifts: number;
}

let effort: Effort | undefined;

/** Runs `write`, and adds to `tally` what the patches that it writes will take. */
export function tallying<Result>(tally: Effort, write: () => Result): Result {
  effort = tally;
  try {
    return write();
  } finally {
    effort = undefined;
  }
}

/** Writes the patch of a dirty slot that has a value. */
export function writePatch(writer: Writer, column: ValueColumn, slot: number): Outcome {
  const collection = column.editedOnly(slot);
  const outcome = collection &&
    writeEdits(writer, collection, collection.touched, collection.splices);
  if (outcome !== undefined) return outcome;
  const before = column.previousHeld(slot);
  return before === undefined
    ? "whole"
    : writeDifference(writer, column.codec, before, column.held(slot));
}

/**
 * Writes the patch for a map's or record's `changes`, or for a list's `splices`, in time that does
 * not depend on its size. Gives `undefined` if the splices cannot tell it.
 */
export function writeEdits(
  writer: Writer,
  collection: Collection,
  changes: readonly Change[],
  splices: readonly Splice[] | undefined,
): Outcome | undefined {
  const { codec, list } = collection, start = writer.length;
  lastHead = -1;
  changesLeft = MOST_CHANGES;
  if (list === undefined) writeChanges(writer, codec, changes);
  else {
    const net = splices && netOf(splices, list);
    if (net === undefined) return undefined;
    writeGaps(writer, codec, net.gaps, net.old, list);
  }
  return conclude(writer, start, codec, collection);
}

/** Writes the patch from one held value to another. */
export function writeDifference(
  writer: Writer,
  codec: Codec,
  before: unknown,
  held: unknown,
): Outcome {
  changesLeft = MOST_CHANGES;
  return writeFound(writer, codec, before, held);
}

function writeFound(writer: Writer, codec: Codec, before: unknown, held: unknown): Outcome {
  if (
    changesLeft < 0 || codec.itemTypes === undefined || !isContainer(before) ||
    !isContainer(held) ||
    Array.isArray(before) !== Array.isArray(held)
  ) return identical(before, held) ? "same" : "whole";
  if (before === held) return "same";
  const start = writer.length;
  lastHead = -1;
  if (Array.isArray(before)) {
    const gaps = diffLists(before, held as unknown[]);
    const cost = costOf(gaps);
    if ((changesLeft -= cost) < 0) return "whole";
    const find = cost > 1 ? finderIn(before) : undefined;
    writeGaps(writer, codec, gaps, before, held as unknown[], find);
  } else {
    const edits = itemChanges(before, held, codec.itemTypes.kind === "record", changesLeft);
    if ((changesLeft -= edits.length) < 0) return "whole";
    writeChanges(writer, codec, changesBy(edits, before as Fields));
  }
  return conclude(writer, start, codec, held);
}

function changesBy(edits: readonly ItemEdit[], old: Fields): Change[] {
  const deleted = new Set<string>();
  return edits.map(({ type, item, held }) => {
    const name = item as string;
    const before = Object.hasOwn(old, name) && !deleted.has(name) ? old[name] : ABSENT;
    if (type === "delete") deleted.add(name);
    return { name, before, held: type === "delete" ? ABSENT : held };
  });
}

/** Ends the patch that began at `start`, or takes it back if the value is no larger. */
function conclude(writer: Writer, start: number, codec: Codec, value: object): Outcome {
  if (lastHead < 0) return "same";
  writer.bytes[lastHead] |= 1;
  const size = writer.length - start;
  if (leastSize(codec, value, size + 1) > size) return "patch";
  // The value is then within a small multiple of the patch, so encoding it costs little.
  scratch.length = 0;
  codec.write(scratch, value instanceof Collection ? value.whole() : value);
  const smaller = size < scratch.length;
  if (scratch.bytes.length > 65536) scratch = new Writer();
  if (smaller) return "patch";
  writer.length = start;
  return "whole";
}

/** No more than the encoded size of a value. It stops counting at `enough`. */
function leastSize(codec: Codec, value: unknown, enough: number): number {
  if (typeof value === "string") {
    const { type, of } = codec.description;
    return ((of as Codec["description"] | undefined)?.type ?? type) === "enum"
      ? 1
      : value.length + 1;
  }
  if (value instanceof Uint8Array) return value.length + 1;
  if (codec.itemTypes === undefined || !isContainer(value)) return 1;
  const { item = anyCodec, fields } = codec.itemTypes;
  const collection = value instanceof Collection ? value : undefined;
  const list = collection === undefined ? value : collection.list;
  let size = 0;
  if (Array.isArray(list)) {
    for (let i = 0; i < list.length && size < enough; i++) {
      size += leastSize(item, list[i], enough - size);
    }
    return size + 1;
  }
  // A map's count takes a byte.
  if (fields === undefined) size++;
  // Every required field takes a byte, which mostly settles it without a look at the others.
  else if (requiredIn(fields) >= enough) return enough;
  for (const { name, held } of collection?.cells?.values() ?? cellsOf(value as Fields)) {
    if (held === ABSENT) continue;
    if (fields === undefined) size += name.length + 1;
    size += typeof held === "number"
      ? 1
      : leastSize(fields?.get(name) ?? item, held, enough - size);
    if (size >= enough) break;
  }
  return size;
}

function* cellsOf(fields: Fields): Generator<Pick<Cell, "name" | "held">> {
  for (const name of keysOf(fields)) yield { name, held: fields[name] };
}

const requiredCounts = new WeakMap<object, number>();

function requiredIn(fields: ReadonlyMap<string, Codec>): number {
  let count = requiredCounts.get(fields);
  if (count === undefined) {
    count = [...fields.values()].filter((field) => !isOptional(field)).length;
    requiredCounts.set(fields, count);
  }
  return count;
}

function writeHead(writer: Writer, kinds: number, kind: number, argument: number): void {
  lastHead = writer.length;
  writer.uint((argument * kinds + kind) * 2);
}

function writeNamed(writer: Writer, codec: Codec, kind: number, name: string): void {
  const { places } = codec.itemTypes!;
  if (places !== undefined) return writeHead(writer, step.NAMED_KINDS, kind, places.get(name)!);
  // Most names are ASCII, and so are read only once.
  writeHead(writer, step.NAMED_KINDS, kind, name.length);
  writer.reserve(name.length);
  const { bytes, length: at } = writer;
  let units = 0;
  for (let i = 0; i < name.length; i++) units |= bytes[at + i] = name.charCodeAt(i);
  if (units < 128) return void (writer.length = at + name.length);
  const size = utf8Length(name);
  writer.length = lastHead;
  writeHead(writer, step.NAMED_KINDS, kind, size);
  writer.utf8(name, size);
}

/**
 * Completes a `SET` step whose head is written, or makes it a `PATCH`. If the item has not changed,
 * it takes the step back, makes `earlier` the last one again, and returns false.
 */
function writeItem(
  writer: Writer,
  codec: Codec,
  before: unknown,
  held: unknown,
  earlier: number,
): boolean {
  const head = lastHead, outcome = writeFound(writer, codec, before, held);
  lastHead = outcome === "same" ? earlier : head;
  if (outcome === "same") writer.length = head;
  else if (outcome === "whole") codec.write(writer, held);
  else {
    writer.bytes[head] |= step.PATCH * 2;
    if (effort !== undefined) effort.rebuilt += sizeOf(before, Infinity);
  }
  return outcome !== "same";
}

/** An entry that went and came again is listed twice, in that order. */
function writeChanges(writer: Writer, codec: Codec, changes: readonly Change[]): void {
  const { item = anyCodec, fields } = codec.itemTypes!;
  let gone: Map<string, unknown> | undefined;
  for (let { name, before, held } of changes) {
    if (held === ABSENT) {
      if (before !== ABSENT) (gone ??= new Map()).set(name, before);
      continue;
    }
    if (gone?.has(name)) {
      before = gone.get(name);
      gone.delete(name);
      writeNamed(writer, codec, step.MOVE, name);
    }
    const earlier = lastHead, type = fields?.get(name) ?? item;
    writeNamed(writer, codec, step.SET, name);
    if (typeof held === "number" && !Object.is(held, before)) type.write(writer, held);
    else writeItem(writer, type, before, held, earlier);
  }
  if (gone !== undefined) {
    for (const name of gone.keys()) writeNamed(writer, codec, step.REMOVE, name);
  }
}

function writeGaps(
  writer: Writer,
  codec: Codec,
  gaps: readonly Gap[],
  old: Readonly<Record<number, unknown>>,
  now: readonly unknown[],
  find: (held: unknown) => number = () => -1,
): void {
  const { item = anyCodec } = codec.itemTypes!;
  /** How many of the old list's items the steps so far have passed. */
  let passed = 0;
  for (let { from, to, start, end } of gaps) {
    const begin = (kind: number): void => writeHead(writer, step.LIST_KINDS, kind, from - passed);
    for (; from < to && start < end; from++, start++) {
      const earlier = lastHead, source = find(now[start]);
      begin(source < 0 ? step.SET : step.COPY_OVER);
      if (source >= 0) writer.uint(source);
      else if (!writeItem(writer, item, old[from], now[start], earlier)) continue;
      passed = from + 1;
    }
    if (from < to) {
      if (effort !== undefined) effort.shifts++;
      begin(step.REMOVE);
      writer.uint(to - from);
      passed = to;
    }
    for (; start < end; passed = from) {
      let stop = start;
      while (stop < end && find(now[stop]) < 0) stop++;
      if (effort !== undefined && stop < now.length) effort.shifts++;
      begin(stop === start ? step.COPY : step.INSERT);
      writer.uint(stop === start ? find(now[start++]) : stop - start);
      while (start < stop) item.write(writer, now[start++]);
    }
  }
}
