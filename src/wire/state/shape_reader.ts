// Reads the values of a `shaped` frame, trusting none of them. Hot path.
import { protocolError } from "../../base/errors.ts";
import type { Reader } from "../../base/reader.ts";
import type { ValueColumn } from "../../model/columns/value_column.ts";
import type { Table } from "../../model/table.ts";
import { FLOAT64, type FrameShape, readCbor } from "../../schema/codecs/cbor.ts";
import { beginContainer, fieldOf, type Fields, kept, put, seal } from "../../schema/values/held.ts";
import { reuse } from "../../schema/values/sameness.ts";
import { UPDATE, UPDATED_FIELDS } from "./state.ts";

const { hasOwnProperty } = Object.prototype;

/** How many more fields the update in hand may walk. */
let fieldsLeft = 0;

const isUpdateNext = ({ bytes, at, end }: Reader): boolean => at < end && bytes[at] === UPDATE;

const isMap = (held: unknown): held is Fields =>
  typeof held === "object" && held !== null && !Array.isArray(held) && !ArrayBuffer.isView(held);

function need(fits: boolean): asserts fits {
  if (!fits) throw protocolError("An update does not fit the value that it is for");
}

/** Reads values into `slots[0..count)`. Each may have as many as `items`. */
export function readShaped(
  body: Reader,
  table: Table,
  column: ValueColumn,
  slots: Int32Array,
  count: number,
  items: number,
): void {
  const shapes: FrameShape[] = [];
  for (let i = 0; i < count; i++) {
    if (isUpdateNext(body)) {
      const old = column.held(slots[i]);
      body.items = fieldsLeft = UPDATED_FIELDS;
      const held = readUpdate(body, old);
      if (held !== old) column.replace(slots[i], held);
    } else {
      body.items = items;
      const held = readCbor(body, 0, shapes), old = column.held(slots[i]);
      if (startApart(old, held)) column.replace(slots[i], reuse(old, held) as object);
      else table.put(slots[i], column, held);
    }
  }
}

/** Whether two held values are objects with different first keys, which is quick to find out. */
function startApart(a: unknown, b: unknown): boolean {
  const key = firstKeyOf(a);
  return key !== undefined && key !== (firstKeyOf(b) ?? key);
}

function firstKeyOf(held: unknown): string | undefined {
  if (isMap(held)) { for (const key in held) return key; }
}

/** The held object after the update that is next: `old` itself, if that changes nothing. */
function readUpdate(body: Reader, old: unknown): object {
  body.at++;
  let mask = body.uint(), differs = false;
  need(mask < 1 << UPDATED_FIELDS && isMap(old));
  const begun = beginContainer(), { bytes, view, end } = body;
  const fields: Fields = {};
  for (const key in old) {
    if (!hasOwnProperty.call(old, key)) continue;
    need(--fieldsLeft >= 0);
    const { at } = body;
    let held: unknown;
    if ((mask & 1) === 0) held = kept(fieldOf(old, key));
    else {
      if (at + 9 <= end && bytes[at] === FLOAT64) {
        held = view.getFloat64(at + 1);
        body.at = at + 9;
      } else if (isUpdateNext(body)) held = kept(readUpdate(body, fieldOf(old, key)));
      else {
        held = readCbor(body, 0);
        need(typeof held !== "object" || held === null);
      }
      differs ||= !Object.is(held, fieldOf(old, key));
    }
    put(fields, key, held);
    mask >>= 1;
  }
  need(mask === 0);
  return differs ? seal(fields, begun) : old;
}
