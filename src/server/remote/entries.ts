// What remote messages keep in a room's ledger. Values are CBOR, as `t.any()` has it.
//
// A route is one run of numbered events from one sender to one room, under a random id.
//
//   "r ROUTE"        { to, last }     in the sender, until the receiver has forgotten the route.
//                                     `last` is the number of the last event that has arrived
//   "e ROUTE NUMBER" Letter           in the sender, until it has arrived
//   "h ROUTE"        NUMBER           in the receiver: the last that it has handled
import { Reader } from "../../base/reader.ts";
import { Writer } from "../../base/writer.ts";
import { anyCodec } from "../../schema/codecs/any.ts";

export const ROUTE = "r ", EVENT = "e ", HANDLED = "h ";

export interface RouteEntry {
  readonly to: string;
  readonly last: number;
}

/** An event or a call. `own` marks the library's, which no handler of a program hears. */
export interface Letter {
  readonly name: string;
  readonly value: Uint8Array;
  readonly own?: true;
}

/** Throws for what `t.any()` refuses. `undefined` takes no bytes. */
export function pack(value: unknown): Uint8Array {
  if (value === undefined) return new Uint8Array();
  const writer = new Writer();
  anyCodec.write(writer, anyCodec.check(value));
  return writer.take().slice();
}

/** The result is frozen. */
export function unpack<Value>(bytes: Uint8Array): Value {
  return (bytes.length === 0 ? undefined : anyCodec.read(new Reader(bytes))) as Value;
}

/** Without the fields that are `undefined`, which `t.any()` has no place for. */
export function defined<Fields extends object>(fields: Fields): Fields {
  const entries = Object.entries(fields).filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries) as Fields;
}
