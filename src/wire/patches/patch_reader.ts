// Applies patches to a mirror's values, trusting none of them.
import { protocolError } from "../../base/errors.ts";
import type { Reader } from "../../base/reader.ts";
import type { ValueColumn } from "../../model/columns/value_column.ts";
import { anyCodec } from "../../schema/codecs/any.ts";
import { readCbor, readKey } from "../../schema/codecs/cbor.ts";
import type { Codec } from "../../schema/codec.ts";
import { ABSENT, Collection } from "../../schema/items/collection.ts";
import { isOptional } from "../../schema/codecs/containers.ts";
import { isContainer } from "../../schema/values/held.ts";
import { reusePart } from "../../schema/values/sameness.ts";
import * as step from "./patch.ts";
import { mostItems } from "../messages/value.ts";

function need(fits: boolean): asserts fits {
  if (!fits) throw protocolError("A patch does not fit the value that it is for");
}

/** Applies one patch to the value in a slot, which must be untouched unless it `mayBeDirty`. */
export function readPatch(
  body: Reader,
  column: ValueColumn,
  slot: number,
  valueBytes: number,
  mayBeDirty = false,
): void {
  const collection = column.open(slot);
  need(collection !== undefined && (mayBeDirty || !column.isDirty(slot)));
  column.willEdit(slot, collection);
  // For the steps, the items of the old value that they open, and the items that they bring.
  body.items = 4 * mostItems(valueBytes);
  readSteps(body, collection, 1);
  if (collection.size > 2 * valueBytes) throw protocolError("A patch makes a value too large");
}

/** Applies one patch. `depth` is how many containers the items lie in. */
export function readSteps(body: Reader, collection: Collection, depth: number): void {
  if (collection.list !== undefined) return readListSteps(body, collection, depth);
  const { item, fields, names } = collection.codec.itemTypes!;
  for (let head = 0; (head & 1) === 0;) {
    head = body.uint();
    body.spend(1);
    const kind = (head >> 1) & (step.NAMED_KINDS - 1);
    const argument = Math.floor(head / (2 * step.NAMED_KINDS));
    const name = names === undefined ? readKey(body, argument) : names[argument];
    need(name !== undefined);
    const codec = fields?.get(name) ?? item ?? anyCodec, cell = collection.cells!.get(name);
    const old = cell === undefined ? ABSENT : cell.held;
    let held: unknown = ABSENT;
    need(kind === step.SET || old !== ABSENT);
    if (kind === step.SET) {
      held = readItem(body, codec, depth);
      if (typeof old === "number" && typeof held === "number") {
        collection.swap(cell!, held);
        continue;
      }
      held = reusePart(old, held);
      need(held !== undefined || names === undefined);
    } else if (kind === step.PATCH) held = readPatched(body, codec, old, depth);
    else if (kind === step.REMOVE) need(names === undefined || isOptional(codec));
    else {
      need(names === undefined);
      collection.write(name, ABSENT);
      held = old;
    }
    collection.write(name, held);
  }
}

function readItem(body: Reader, codec: Codec, depth: number): unknown {
  return codec === anyCodec ? readCbor(body, depth) : codec.read(body);
}

function readPatched(body: Reader, codec: Codec, old: unknown, depth: number): unknown {
  need(codec.itemTypes !== undefined && isContainer(old));
  body.spend(Array.isArray(old) ? old.length : Object.keys(old).length);
  const collection = new Collection(codec, old);
  readSteps(body, collection, depth + 1);
  return collection.whole();
}

function readListSteps(body: Reader, collection: Collection, depth: number): void {
  const list = collection.list!;
  const { item: codec = anyCodec, maxLength = Infinity } = collection.codec.itemTypes!;
  const splices: [at: number, count: number, added: unknown[]][] = [];
  let at = 0, resizes = 0;
  for (let head = 0; head % 2 === 0;) {
    head = body.uint();
    body.spend(1);
    const kind = (head >> 1) & (step.LIST_KINDS - 1), added = [];
    const inserts = kind === step.INSERT || kind === step.COPY;
    const count = kind === step.REMOVE ? body.uint() : inserts ? 0 : 1;
    at += Math.floor(head / (2 * step.LIST_KINDS));
    need(at + count <= list.length && kind <= step.COPY_OVER);
    if (kind === step.SET) added.push(reusePart(list[at], readItem(body, codec, depth)));
    else if (kind === step.PATCH) added.push(readPatched(body, codec, list[at], depth));
    else if (kind === step.INSERT) {
      let left = body.uint();
      for (body.spend(left); left > 0; left--) added.push(readItem(body, codec, depth));
    } else if (kind !== step.REMOVE) {
      const from = body.uint();
      need(from < list.length);
      added.push(list[from]);
    }
    if (added.length !== count) resizes++;
    splices.push([at, count, added]);
    at += count;
  }
  if (resizes > step.FEW_RESIZES) {
    const all: unknown[] = [];
    let next = 0;
    for (const [from, count, added] of splices) {
      while (next < from) all.push(list[next++]);
      for (const held of added) all.push(held);
      next += count;
    }
    collection.splice(0, next, all);
  } else for (let splice; (splice = splices.pop());) collection.splice(...splice);
  need(list.length <= maxLength);
}
