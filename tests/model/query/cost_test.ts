// What queries add to the cost of a write.
import { assertEquals } from "@std/assert";
import { Model } from "../../../mod.ts";
import { Feed } from "../../../src/model/query/feed.ts";
import { Collection } from "../../../src/schema/items/collection.ts";
import { range } from "../../room/stage.ts";
import { countCalls } from "../../support/intercept.ts";

Deno.test("a filter builds no list or map to find that it does not match", async () => {
  const model = new Model(), hero = model.create("hero", { kind: { a: 0 }, bag: [0] });
  const queries = [{ kind: "gem" }, { bag: 1 }].map((where) => model.query({ where }));
  for (const query of queries) query.addListener({ objectCreated() {} });
  const built = await countCalls(Collection.prototype, "whole", () => {
    for (const n of range(50)) {
      hero.setItem("kind", "a", n + 1);
      hero.setItem("bag", 0, n + 1);
    }
    assertEquals(queries.map(({ size }) => size), [0, 0]);
  });
  assertEquals(built, 0);
});

Deno.test("a filter finds a text of any length, and no other", () => {
  const model = new Model(), texts = [1, 1018, 1019, 1020, 1024, 9000].map((n) => "a".repeat(n));
  for (const kind of texts) model.create(`${kind.length}`, { kind });
  for (const kind of texts) {
    assertEquals([...model.query({ where: { kind } })].map(({ id }) => id), [`${kind.length}`]);
  }
});

Deno.test("a change is put only to the query listeners that hold its object, or are to", async () => {
  const model = new Model(), heard: string[] = [];
  const hero = model.create("hero", { team: 7, x: 0 });
  const stops = range(100).map((team) =>
    model.query({ where: { team } }).addListener({
      objectCreated: () => void heard.push(`+${team}`),
      objectDestroyed: () => void heard.push(`-${team}`),
      propertyChanged: (_, key) => void (key === "x" && heard.push(`x${team}`)),
    })
  );
  const asked = (write: () => unknown) => countCalls(Feed.prototype, "change", write);
  heard.length = 0;
  assertEquals(await asked(() => hero.set("x", 1)), 1);
  assertEquals(await asked(() => hero.set("team", 3)), 2);
  assertEquals(await asked(() => model.create("rock", { x: 0 })), 0);
  stops[3]();
  assertEquals(await asked(() => hero.set("x", 2)), 0);
  assertEquals(heard, ["x7", "+3", "x3", "-7"]);
});
