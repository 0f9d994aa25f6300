import { assert, assertEquals, assertGreater, assertThrows } from "@std/assert";
import { PropwireError } from "../../mod.ts";
import { Reader } from "../../src/base/reader.ts";
import { Writer } from "../../src/base/writer.ts";
import { ServerColumn } from "../../src/model/columns/server_column.ts";
import { ValueColumn } from "../../src/model/columns/value_column.ts";
import { parseCodec } from "../../src/schema/catalog.ts";
import type { Codec } from "../../src/schema/codec.ts";
import { sizeOf } from "../../src/schema/values/size.ts";
import { codecOf } from "../../src/schema/type.ts";
import { readPatch } from "../../src/wire/patches/patch_reader.ts";
import { writePatch } from "../../src/wire/patches/patch_writer.ts";
import { changed, COLLECTIONS, KEYS, ordered } from "../protocol/collections.ts";
import { VirtualNetwork } from "../support/virtual.ts";
import { Mutator } from "./mutate.ts";

function columnOf(codec: Codec, held: unknown, isMirror: boolean): ValueColumn {
  const ledger = { dirtyColumns: [], bytes: 0, overhead: 0, isMirror };
  const column = new (isMirror ? ValueColumn : ServerColumn)("key", codec, ledger);
  column.put(0, held);
  column.commit();
  return column;
}

function patched(codec: Codec, held: unknown, patch: Uint8Array, valueBytes = 2 ** 20) {
  const column = columnOf(codec, held, true), reader = new Reader(patch);
  readPatch(reader, column, 0, valueBytes);
  reader.finish();
  return column;
}

Deno.test("a damaged patch is a protocol-error, or leaves a value that fits its type", () => {
  const chance = new VirtualNetwork(5), mutator = new Mutator(() => chance.random());
  const below = (count: number) => mutator.below(count), outcomes = { refused: 0, taken: 0 };
  for (let round = 0; round < 900; round++) {
    const key = KEYS[round % KEYS.length], codec = codecOf(COLLECTIONS[key])!;
    const old = codec.check(changed(below, key, undefined)), writer = new Writer();
    const server = columnOf(codec, old, false);
    if (!server.put(0, codec.check(changed(below, key, changed(below, key, old))))) continue;
    if (writePatch(writer, server, 0) !== "patch") continue;
    const patch = writer.take();
    assertEquals(ordered(patched(codec, old, patch).held(0)), ordered(server.held(0)));
    for (let left = 12; left > 0; left--) {
      let mirror;
      try {
        mirror = patched(codec, old, mutator.bytes(patch));
      } catch (error) {
        assert(error instanceof PropwireError && error.code === "protocol-error", `${error}`);
        outcomes.refused++;
        continue;
      }
      const checked = codec.check(mirror.held(0));
      assertEquals(ordered(mirror.held(0)), ordered(checked));
      assertEquals(mirror.open(0)!.size, sizeOf(checked, Infinity));
      assertEquals(ordered(mirror.previousHeld(0)), ordered(old));
      outcomes.taken++;
    }
  }
  assertGreater(outcomes.refused, 500);
  assertGreater(outcomes.taken, 100);
});

Deno.test("the protocol page's patch does what the page says", async () => {
  const page = await Deno.readTextFile(new URL("../../docs/protocol-values.md", import.meta.url));
  const [, hex, before, after] = page.match(/So `(.+?)` makes .+? `(\[.+?)`\s+into\s+`(.+?)`/)!;
  const codec = parseCodec({ type: "list", of: "int" });
  const patch = Uint8Array.from(hex.split(" "), (byte) => parseInt(byte, 16));
  assertEquals(patched(codec, codec.check(JSON.parse(before)), patch).held(0), JSON.parse(after));
});

Deno.test("a patch that does not fit its value is refused", () => {
  const list = { type: "list", of: "int", maxLength: 2 }, map = { type: "map", of: "int" };
  const record = { type: "record", fields: { a: "int" } };
  const cases: [string, unknown, unknown, number[]][] = [
    ["no value", list, undefined, [1, 0]],
    ["no container", "any", 5, [1, 0]],
    ["beyond the end", list, [1], [17, 0]],
    ["removing too many", list, [1], [3, 2]],
    ["beyond maxLength", list, [1, 2], [7, 1, 0]],
    ["copying what is not there", list, [1], [9, 1]],
    ["an unknown kind", list, [1], [13, 0]],
    ["patching a number", list, [1], [5, 1, 0]],
    ["deleting an absent entry", map, { a: 1 }, [11, 98]],
    ["moving an absent entry", map, { a: 1 }, [15, 98]],
    ["deleting a required field", record, { a: 1 }, [3]],
    ["an unknown field", record, { a: 1 }, [9, 0]],
    ["moving a field", record, { a: 1 }, [7]],
  ];
  for (const [name, type, value, patch] of cases) {
    const codec = parseCodec(type), held = value === undefined ? value : codec.check(value);
    assertThrows(() => patched(codec, held, new Uint8Array(patch)), PropwireError, "not fit", name);
  }
});

Deno.test("patches cannot make a value larger or deeper than a whole one may be", () => {
  const codec = parseCodec("any"), copies = Uint8Array.of(8, 0, 8, 0, 9, 0);
  const long = codec.check(["x".repeat(900)]);
  assertThrows(() => patched(codec, long, copies, 1000), PropwireError, "too large");
  const deep = Uint8Array.of(1, ...Array(128).fill(0x81), 0);
  assertThrows(() => patched(codec, long, deep), PropwireError, "nested more than 128");
});
