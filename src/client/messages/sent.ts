// Reads back a client's own message, which it keeps only as bytes. It wrote that itself, so this
// has none of the checks that a room's reader needs, and pages do not carry those.
import { shared } from "../../model/entry.ts";
import { ItemCover } from "../../model/items/cover.ts";
import type { Table } from "../../model/table.ts";
import type { Codec } from "../../schema/codec.ts";
import { itemCodec } from "../../schema/items/items.ts";
import { shareHeld } from "../../schema/values/held.ts";
import { bodyOf, FRAME, typeOf } from "../../wire/frame.ts";
import { readEdit } from "../../wire/messages/item_write.ts";
import { decodeValue, type Encoded, readEncoded } from "../../wire/messages/value.ts";
import type { Notifier } from "./notifier.ts";

/** A write or an event as `denied` reports it. Throws if a restart has changed its type. */
export function sentChange(
  frame: Uint8Array,
  table: Pick<Table, "rules" | "byId" | "find">,
): Parameters<Notifier["denied"]>[0] {
  const { rules } = table, kind = typeOf(frame), body = bodyOf(frame), id = body.text();
  const decode = (codec: Codec, bytes: Encoded) => decodeValue(codec, bytes, Infinity);
  const next = (key: string, codec = table.find(key)?.codec ?? rules.codecFor("set", id, key)) =>
    shared({ key, codec, held: decode(codec, readEncoded(body)) });
  if (kind === FRAME.emit) return { type: "event", name: id, payload: next(id, rules.event(id)) };
  const object = table.byId.get(id);
  if (kind === FRAME.destroy) return { type: "destroy", id, object };
  body.uint(); // The stamp.
  if (kind === FRAME.create) {
    const owner = body.uint() || undefined;
    const props = Object.fromEntries(Array.from({ length: body.uint() }, () => {
      const key = body.text();
      return [key, next(key)];
    }));
    return { type: "create", id, props, owner };
  }
  const key = body.text();
  if (kind === FRAME.set) {
    const value = next(key);
    return value === undefined
      ? { type: "delete", id, key, object }
      : { type: "set", id, key, value, object };
  }
  const { operation: type, item: name, seen, value } = readEdit(body);
  const codec = rules.codecFor("set", id, key), ofItem = itemCodec(codec, name);
  const held = decode(ofItem, value);
  const saw = typeof name === "number" ? { held: decode(ofItem, seen) } : undefined;
  const result = ItemCover.ifFits(
    object ?? { id, table, slot: -1 },
    { key, codec, type, item: name, held, seen: saw },
    object?.overlay?.get(key),
  );
  const whole = shared(result ?? { key, codec, held: object?.held(key) });
  return {
    type: "set",
    id,
    key,
    value: whole,
    object,
    item: { type, name, value: shareHeld(held) },
  };
}
