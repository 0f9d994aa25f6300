import { encodeHex } from "@std/encoding/hex";
import type { ModelObject } from "../../mod.ts";

/** A value as JSON that loses nothing: two are equal only if every bit is, NaNs aside. */
export function exact(value: unknown): unknown {
  if (value === undefined) return "undefined";
  if (typeof value === "string") return `text ${value}`;
  if (typeof value === "bigint") return `bigint ${value}`;
  if (value instanceof Uint8Array) return `bytes ${encodeHex(value)}`;
  if (Array.isArray(value)) return value.map(exact);
  if (typeof value === "number") {
    const bytes = new Uint8Array(8);
    new DataView(bytes.buffer).setFloat64(0, value);
    return Number.isNaN(value) ? "NaN" : `number ${encodeHex(bytes)}`;
  }
  if (value === null || typeof value === "boolean") return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [`.${key}`, exact(item)]));
}

/** Each object's id, owner, zone and exact properties, in the order of the ids. */
export function exactObjects(
  objects: Iterable<ModelObject>,
  properties: (object: ModelObject) => object = (object) => object.toJSON(),
): unknown[] {
  return [...objects].sort((a, b) => a.id < b.id ? -1 : 1).map((object) => [
    object.id,
    object.owner ?? null,
    object.zone ?? null,
    exact(properties(object)),
  ]);
}
