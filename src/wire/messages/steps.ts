// A client's steps with their values decoded, as a room judges them.
import { inContext } from "../../base/errors.ts";
import { type Entry, type ItemWrite, shared, toProperties } from "../../model/entry.ts";
import type { Handle } from "../../model/handle.ts";
import { cannotEdit } from "../../model/items/write.ts";
import type { Rules } from "../../model/rules.ts";
import type { Table } from "../../model/table.ts";
import type { Change } from "../../model/types.ts";
import type { Codec } from "../../schema/codec.ts";
import { shareHeld } from "../../schema/values/held.ts";
import { itemCodec } from "../../schema/items/items.ts";
import type { Step } from "./upstream.ts";
import { decodeValue, type Encoded, type ItemTally, mostItems } from "./value.ts";

interface Aimed {
  readonly id: string;
  readonly stamp: number;
}

export type Write =
  | Aimed & {
    readonly type: "create";
    readonly owner: number | undefined;
    readonly entries: readonly Entry[];
  }
  | Aimed & { readonly type: "set"; readonly entry: Entry }
  | Aimed & { readonly type: "destroy" };

/** It is judged as the `set` of its result. */
export type ItemStep = Aimed & { readonly type: "item"; readonly write: ItemWrite };

export type DecodedStep =
  | Write
  | ItemStep
  | Aimed & { readonly type: "expect"; readonly entry: Entry }
  | { readonly type: "emit"; readonly entry: Entry };

/** Throws if a step has a name or value that the rules do not allow. */
export function decodeStep(step: Step, table: Pick<Table, "rules" | "find">): DecodedStep {
  const { tally } = step, { rules } = table;
  if (step.type === "emit") {
    const { name, value } = step;
    return { type: "emit", entry: decodePayload(name, rules.event(name), value, rules, tally) };
  }
  const { id, stamp } = step;
  if (step.type === "destroy") return step;
  if (step.type === "item") return { type: "item", id, stamp, write: decodeItem(step, rules) };
  const property = (key: string, value: Encoded): Entry => {
    // A key that is in use may predate a lower `limits.keyLength`, and can still be deleted.
    const inUse = value === undefined ? table.find(key)?.codec : undefined;
    const codec = inUse ?? rules.codecFor("set", id, key);
    return { key, codec, held: decodeChecked(codec, value, rules, tally) };
  };
  if (step.type !== "create") {
    return { type: step.type, id, stamp, entry: property(step.key, step.value) };
  }
  rules.checkId(id);
  const entries = [...new Map(step.props)]
    .map(([key, value]) => property(key, value))
    .filter(({ held }) => held !== undefined);
  return { type: "create", id, stamp, owner: step.owner, entries };
}

function decodeItem(step: Step & { type: "item" }, rules: Rules): ItemWrite {
  const { id, key, operation: type, item, tally } = step;
  const codec = rules.codecFor(`${type} an item of`, id, key);
  try {
    const ofItem = itemCodec(codec, item);
    // Only an optional item can be without a value.
    const decode = (value: Encoded) =>
      value === undefined ? ofItem.check(value) : decodeChecked(ofItem, value, rules, tally);
    const seen = typeof item === "number" ? { held: decode(step.seen) } : undefined;
    return {
      key,
      codec,
      type,
      item,
      seen,
      held: type === "delete" ? undefined : decode(step.value),
    };
  } catch (error) {
    throw inContext(error, cannotEdit(id, { type, key, item }));
  }
}

/** The payload of an event or the input of a request. Throws if the rules do not allow it. */
export function decodePayload(
  name: string,
  codec: Codec,
  value: Encoded,
  rules: Rules,
  tally: ItemTally = { items: 0 },
): Entry {
  if (value === undefined) return rules.payload("send", name, codec, undefined);
  return { key: name, codec, held: decodeChecked(codec, value, rules, tally) };
}

/** Whether all values of a type are equally large, as those of a record of numbers are. */
function isOneSize({ itemTypes, description }: Codec): boolean {
  if (description.type !== "record") return false;
  for (const { lanes } of itemTypes!.fields!.values()) if (lanes === undefined) return false;
  return true;
}

/** The last such type that was found to be within the limits. Players' inputs mostly are of one. */
const fitting: { codec?: Codec; limits?: object } = {};

function decodeChecked(codec: Codec, value: Encoded, rules: Rules, tally: ItemTally): unknown {
  const { valueBytes, frameBytes } = rules.limits;
  const held = decodeValue(codec, value, valueBytes, tally);
  if (codec.lanes === undefined && (codec !== fitting.codec || rules.limits !== fitting.limits)) {
    rules.checkSize(held);
    if (held !== undefined && isOneSize(codec)) {
      Object.assign(fitting, { codec, limits: rules.limits });
    }
  }
  // An item can be one byte on the wire and two hundred in memory.
  if (tally.items > mostItems(Math.max(valueBytes, frameBytes / 2))) {
    throw new RangeError(
      `The values of one message hold too many items for limits.frameBytes (${frameBytes}): ` +
        "send them in several",
    );
  }
  return held;
}

/** The properties that a step writes. */
export function entriesOf(step: DecodedStep): readonly Entry[] {
  if (step.type === "create") return step.entries;
  return step.type === "set" ? [step.entry] : [];
}

/** A write as users see it. */
export function changeOf(write: Write, object: Handle | undefined): Change {
  const { id } = write;
  if (write.type === "destroy") return { type: "destroy", id, object };
  if (write.type === "create") {
    return { type: "create", id, props: toProperties(write.entries), owner: write.owner };
  }
  const { entry } = write, { key, held } = entry;
  if (entry.write) {
    const item = {
      type: entry.write.type,
      name: entry.write.item,
      value: shareHeld(entry.write.held),
    };
    return { type: "set", id, key, value: shared(entry), object, item };
  }
  if (held === undefined) return { type: "delete", id, key, object };
  return { type: "set", id, key, value: shared(entry), object };
}
