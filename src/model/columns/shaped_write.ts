// The usual write without a schema: a small object in place of another. Hot path.
import type { Limits } from "../../base/limits.ts";
import { isLarge } from "../../schema/values/large.ts";
import { LARGEST_SHAPED, type Shape } from "./shape.ts";
import { ShapeTally } from "./shape_tally.ts";
import { RESHAPED, Scan, ShapedValue } from "./shaped_value.ts";
import type { ServerColumn } from "./server_column.ts";
import { CONTAINER_BYTES } from "../weight.ts";

const given = new Scan(), present = new Scan();
/** A getter of the value that is being scanned can write too. */
let scanning = false;

/**
 * Stores a user's value in a `t.any()` column, and tells nobody. If it is `unfit`, nothing changes:
 * the value is not a small object, or it is near a limit, or it is wrong.
 */
export function writeShaped(
  column: ServerColumn,
  object: { readonly slot: number },
  value: unknown,
  room: { bytes: number; overhead: number; readonly rules: { readonly limits: Limits } },
): "changed" | "same" | "unfit" {
  const { slot } = object, stored = column.stored(slot);
  if (typeof stored !== "object" || scanning) return "unfit";
  const shaped = stored instanceof ShapedValue ? stored : shapedFrom(stored);
  if (shaped === undefined || !scan(value, shaped.shape)) return "unfit";
  if (object.slot !== slot || column.stored(slot) !== stored) return "unfit";
  const shape = given.shape(), size = shape.size + given.textBytes;
  // The same keys in another order may be no change, and a few more or fewer are a patch.
  if (shape !== shaped.shape && (!shape.usable || shape.overlaps(shaped.shape))) return "unfit";
  const { limits } = room.rules;
  if (size > LARGEST_SHAPED || size > limits.valueBytes) return "unfit";
  if (shape.height > limits.nesting || column.key.length > limits.keyLength) return "unfit";
  const growth = size - shaped.size + (shape.containers - shaped.containers) * CONTAINER_BYTES;
  if (growth > 0 && room.bytes + growth > limits.roomBytes) return "unfit";

  const former = shaped.shape, differing = shaped.take(shape, given);
  if (differing === 0) return "same";
  room.bytes += growth;
  if (shaped !== stored) {
    column.keepAs(slot, shaped);
    (column.shapes ??= new ShapeTally(room)).count(shape, 1);
  } else if (shape !== former) {
    column.shapes!.count(former, -1);
    column.shapes!.count(shape, 1);
  }
  if (column.touch(slot)) shaped.changed = differing;
  else shaped.changed |= shaped === stored ? differing : RESHAPED;
  return "changed";
}

function scan(value: unknown, likely: Shape): boolean {
  scanning = true;
  try {
    return given.read(value, likely);
  } catch {
    // The general write meets the same error, and says which property it was for.
    return false;
  } finally {
    scanning = false;
  }
}

function shapedFrom(held: object | null): ShapedValue | undefined {
  // Starting to walk a large object costs as much as walking all of it.
  if (isLarge(held) || !present.read(held)) return undefined;
  const shape = present.shape();
  if (!shape.usable || shape.size + present.textBytes > LARGEST_SHAPED) return undefined;
  return new ShapedValue(shape, present, held!);
}
