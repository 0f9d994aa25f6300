import { assertEquals } from "@std/assert";
import { formatBytes, formatValue } from "../../src/inspector/page/format.ts";
import { findPlacement, groundOf } from "../../src/inspector/page/position.ts";
import { listingOf, type Objects } from "./support.ts";

const CAST = { "orc-10": { hp: 5, mood: "Angry" }, "orc-9": { hp: 50 }, elf: { mood: "calm" } };

Deno.test("sorting puts what is unset last, either way round", async () => {
  const { listing } = await listingOf(CAST);
  for (const ids of [["orc-10", "orc-9", "elf"], ["orc-9", "orc-10", "elf"]]) {
    listing.sortBy(listing.columns.find(({ title }) => title === "hp")!);
    assertEquals(listing.rows.map(({ id }) => id), ids);
  }
});

Deno.test("with too many keys to show, a search brings up those of what it finds", async () => {
  const { listing } = await listingOf(
    Object.fromEntries(Array.from({ length: 300 }, (_, i) => [`o${i}`, { [`k${i}`]: true }])),
  );
  assertEquals(listing.columns.length, 33);
  listing.search = "o299";
  listing.arrange();
  assertEquals(listing.columns.map(({ title }) => title), ["id", "k299"]);
});

Deno.test("keys without a column are counted, and a search for one shows it", async () => {
  const keys = (count: number) => Array.from({ length: count }, (_, i) => [`k${i}`, i]);
  const crowd = Object.fromEntries(Array.from({ length: 250 }, (_, i) => [`o${i}`, { k0: 0 }]));
  for (const [count, others] of [[41, {}], [41, crowd], [230, {}], [230, crowd]] as const) {
    const { listing } = await listingOf({ wide: Object.fromEntries(keys(count)), ...others });
    assertEquals(listing.hiddenKeys, count - 32);
    listing.search = `k${count - 1}=`;
    listing.arrange();
    assertEquals([listing.columns[1].title, listing.hiddenKeys], [`k${count - 1}`, count - 32]);
  }
  assertEquals((await listingOf({ wide: Object.fromEntries(keys(32)) })).listing.hiddenKeys, 0);
});

Deno.test("the map finds positions in their usual forms, and the ground plane", async () => {
  const cases: [Objects, unknown][] = [
    [{ a: { speed: { x: 1, y: 1 }, pos: [1, 2] } }, ["pos", "xy"]],
    [{ a: { x: 1, y: 2 } }, ["x, y", "xy"]],
    [{ a: { at: { x: 0, y: 0, z: 0 } }, b: { at: { x: 5, y: 1, z: 9 } } }, ["at", "xz"]],
    [{ a: { colour: [1, 2, 3], pos: "here" } }, undefined],
  ];
  for (const [objects, expected] of cases) {
    const { listing: { all }, keys } = await listingOf(objects);
    const placement = findPlacement(keys, all);
    assertEquals(placement && [placement.label, groundOf(placement, all)], expected);
  }
});

Deno.test("a value is shown on one line, and text cannot pass for a number", () => {
  const shown = (value: unknown, type = "any", step?: number) =>
    formatValue(value, { type, step })[0];
  assertEquals([shown("10"), shown(10), shown(NaN), shown(0.00012)], [
    '"10"',
    "10",
    "NaN",
    "0.00012",
  ]);
  assertEquals(shown(1.5, "float64", 0.001), "1.500");
  assertEquals(shown("a\n\u202eb", "string"), "a\\u000a\\u202eb");
  assertEquals([999, 1000, 999_600].map(formatBytes), ["999 B", "1 kB", "1 MB"]);
});
