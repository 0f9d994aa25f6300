// The `item` frame: a client's write to one item of a list, map or record.
import { protocolError } from "../../base/errors.ts";
import type { Reader } from "../../base/reader.ts";
import type { ItemWrite } from "../../model/entry.ts";
import { type Item, itemCodec, type ItemEdit } from "../../schema/items/items.ts";
import { FRAME, frameOf } from "../frame.ts";
import { type Encoded, readEncoded, writeValue } from "./value.ts";

/** By the byte that says what is done: the edit, and what names its item. */
const OPERATIONS = [
  ["set", "string"],
  ["delete", "string"],
  ["set", "number"],
  ["delete", "number"],
  ["push", "undefined"],
] as const;

export interface EncodedEdit {
  readonly operation: ItemEdit["type"];
  readonly item: Item | undefined;
  /** With an index, what the client saw there. */
  readonly seen: Encoded;
  readonly value: Encoded;
}

export function itemFrame(id: string, stamp: number, write: ItemWrite): Uint8Array {
  const { key, type, item, held, seen } = write, codec = itemCodec(write.codec, item);
  return frameOf(FRAME.item, (writer) => {
    writer.text(id);
    writer.uint(stamp);
    writer.text(key);
    writer.byte(OPERATIONS.findIndex(([edit, name]) => edit === type && name === typeof item));
    if (typeof item === "string") writer.text(item);
    else if (item !== undefined) {
      writer.uint(item);
      writeValue(writer, { key, codec, held: seen!.held });
    }
    if (type !== "delete") writeValue(writer, { key, codec, held });
  });
}

/** Reads what follows the key. */
export function readEdit(body: Reader): EncodedEdit {
  const [operation, name] = OPERATIONS.at(body.byte()) ?? [];
  if (operation === undefined) throw protocolError("An item write has an unknown operation");
  const item = name === "string" ? body.text() : name === "number" ? body.uint() : undefined;
  const seen = name === "number" ? readEncoded(body) : undefined;
  return { operation, item, seen, value: operation === "delete" ? undefined : readEncoded(body) };
}
