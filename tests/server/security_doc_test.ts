import { assertEquals } from "@std/assert";
import { DEFAULT_LIMITS } from "../../src/base/limits.ts";

const read = (path: string) => Deno.readTextFile(new URL(`../../${path}`, import.meta.url));

// `serverBytes` has no fixed default.
const DEFAULTS = Object.entries(DEFAULT_LIMITS).filter(([name]) => name !== "serverBytes").sort();

function defaultsIn(text: string, row: RegExp): [string, number][] {
  return [...text.matchAll(row)].map(({ groups }): [string, number] => {
    const { name, number, unit } = groups!;
    return [name, Number(number.replaceAll(",", "")) * (unit ? 2 ** 20 : 1)];
  }).sort();
}

Deno.test("the table in docs/security.md has every limit, with its default", async () => {
  const row = /^\| `(?<name>\w+)` +\| (?<number>[\d,]+)(?<unit> MiB)? +\|/gm;
  assertEquals(defaultsIn(await read("docs/security.md"), row), DEFAULTS);
});

Deno.test("each limit's doc comment gives its default", async () => {
  const field = /Default (?<number>[\d,]+)(?<unit> MiB)?\.\s+\*\/\s+readonly (?<name>\w+)/g;
  assertEquals(defaultsIn(await read("src/base/limits.ts"), field), DEFAULTS);
});
