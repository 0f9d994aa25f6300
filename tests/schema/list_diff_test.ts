import { assertEquals, assertLess } from "@std/assert";
import { diffLists } from "../../src/schema/values/list_diff.ts";
import { countCalls } from "../support/intercept.ts";

const list = Array.from({ length: 100_000 }, (_, n) => n);

Deno.test("long lists that have no order in common are not searched to their ends", async () => {
  const looks = await countCalls(Map.prototype, "set", () => {
    assertEquals(diffLists(list, list.toReversed()), [{ from: 0, to: 1e5, start: 0, end: 1e5 }]);
  });
  assertLess(looks, 40_000);
});

Deno.test("a long log that slides is still lined up", () => {
  assertEquals(diffLists(list, list.map((n) => n + 5000)), [
    { from: 0, to: 5000, start: 0, end: 0 },
    { from: 1e5, to: 1e5, start: 95_000, end: 1e5 },
  ]);
});
