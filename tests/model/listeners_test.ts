import { assert, assertEquals, assertThrows } from "@std/assert";
import * as fc from "npm:fast-check@5.0.1";
import { Model } from "../../src/model/standalone.ts";
import type { ModelListener } from "../../src/model/types.ts";
import { defineSchema } from "../../src/schema/schema.ts";
import { t } from "../../src/schema/t.ts";
import { logging, reportingModel } from "./support.ts";

const schema = defineSchema({ properties: { n: t.float64(), m: t.any() } });

Deno.test("a listener hears each thing once, with the previous value, until it is removed", () => {
  for (const { model } of [reportingModel(schema), reportingModel()]) {
    const log: string[] = [];
    const stop = model.addListener(logging(log));
    const a = model.create("a", { n: 1 });
    a.set("n", 2);
    a.owner = 4;
    a.owner = 4;
    a.zone = "cave";
    a.delete("n");
    a.delete("n");
    model.destroy("a");
    stop();
    stop();
    model.create("b");
    assertEquals(log, [
      "+a",
      "a.n undefined>1",
      "a.n 1>2",
      "a owner undefined>4",
      "a.n 2>undefined",
      "-a",
    ]);
  }
});

Deno.test("an equal value is no change, but -0 differs from 0", () => {
  const model = new Model(schema), heard: unknown[] = [];
  const a = model.create("a", { n: NaN, m: { p: [Uint8Array.of(1)], q: 1 } });
  model.addListener({ propertyChanged: (_, __, value) => heard.push(value) });
  heard.length = 0;
  a.set("m", { q: 1, p: [Uint8Array.of(1)] });
  for (const n of [NaN, 0, -0, -0]) a.set("n", n);
  assertEquals(heard, [0, -0]);
});

Deno.test("a late listener hears of all objects, then of their current values", () => {
  const model = new Model(), log: string[] = [];
  model.create("a", { n: 1 }).set("n", 2);
  model.create("gone", { n: 1 });
  model.create("b", { m: 3 });
  model.destroy("gone");
  model.addListener(logging(log));
  assertEquals(log, ["+a", "+b", "a.n undefined>2", "b.m undefined>3"]);
});

Deno.test("what a listener changes is heard by all, after what was already due", () => {
  const model = new Model(), log: string[] = [];
  model.addListener({ propertyChanged: (object, key, n) => n === 1 && object.set(key, 2) });
  model.addListener(logging(log));
  model.create("a", { n: 1, m: 5 });
  assertEquals(log, ["+a", "a.n undefined>1", "a.m undefined>5", "a.n 1>2"]);
});

Deno.test("a listener removed by another hears no more", () => {
  const model = new Model(), log: string[] = [];
  model.addListener({ propertyChanged: () => stop() });
  const stop = model.addListener(logging(log));
  model.create("a", { n: 1 });
  assertEquals(log, ["+a"]);
});

Deno.test("objectDestroyed reads the last values, even after the id is used again", () => {
  const model = new Model(schema), read: unknown[] = [];
  const stop = model.addListener({ objectDestroyed: ({ id }) => model.create(id, { n: 9 }) });
  model.addListener({ objectDestroyed: (object) => read.push(object.alive, object.toJSON()) });
  model.create("a", { n: 1 }).set("n", 0);
  model.destroy("a");
  stop();
  assertEquals(read, [false, { n: 0 }]);
});

Deno.test("a listener that throws or rejects is reported, and everything else carries on", async () => {
  const { model, errors } = reportingModel(), log: string[] = [];
  model.addListener({
    objectCreated() {
      throw "thrown";
    },
    propertyChanged: () => Promise.reject("rejected"),
  });
  model.addListener(logging(log));
  model.create("a", { n: 1 });
  await Promise.resolve();
  assertEquals([log, errors], [["+a", "a.n undefined>1"], ["thrown", "rejected"]]);
});

Deno.test("a bare function is not a listener", () => {
  assertThrows(() => new Model().addListener((() => {}) as never), TypeError, "propertyChanged");
});

/** A listener that keeps a copy of the model, and throws if what it hears does not add up. */
function copying(copy: Map<string, Record<string, unknown>>, then: () => void): ModelListener {
  return {
    objectCreated({ id }) {
      assert(!copy.has(id));
      copy.set(id, {});
      then();
    },
    objectDestroyed(object) {
      assertEquals(object.toJSON(), copy.get(object.id));
      copy.delete(object.id);
      then();
    },
    propertyChanged({ id }, key, value, previous) {
      const properties = copy.get(id)!;
      assertEquals(previous, properties[key]);
      assert(value !== previous);
      if (value === undefined) delete properties[key];
      else properties[key] = value;
      then();
    },
  };
}

Deno.test("after any history, made by listeners too, early and late listeners agree", async () => {
  const step = fc.record({
    verb: fc.constantFrom("set", "set", "set", "delete", "destroy", "listen"),
    id: fc.constantFrom("a", "b", "c"),
    key: fc.constantFrom("n", "m"),
    value: fc.nat(3),
    byListener: fc.boolean(),
  });
  const property = fc.property(fc.array(step, { size: "medium" }), fc.boolean(), (steps, typed) => {
    const { model, errors } = reportingModel(typed ? schema : undefined);
    const expected = new Map<string, Record<string, unknown>>();
    const copies: (typeof expected)[] = [];
    let next = 0;
    function run(): void {
      const { verb, id, key, value } = steps[next++];
      if (verb === "listen") {
        copies.push(new Map());
        model.addListener(copying(copies.at(-1)!, () => steps[next]?.byListener && run()));
      } else if (verb === "destroy") {
        expected.delete(id);
        model.destroy(id);
      } else if (verb === "delete") {
        delete expected.get(id)?.[key];
        model.get(id)?.delete(key);
      } else {
        expected.set(id, { ...expected.get(id), [key]: value });
        if (!model.set(id, key, value)) model.create(id, { [key]: value });
      }
    }
    while (next < steps.length) run();
    assertEquals(errors, []);
    assertEquals(model.toJSON(), Object.fromEntries(expected));
    for (const copy of copies) assertEquals(copy, expected);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

Deno.test("a listener whose methods would never be called is refused", () => {
  const model = new Model();
  assertThrows(() => model.addListener({ onChange() {} } as never), TypeError, '"onChange"');
  model.addListener({ objectCreated() {}, helper() {} } as ModelListener);
});

Deno.test("a model prints as its objects", () => {
  const model = new Model();
  model.create("orc", { hp: 7 });
  assertEquals(Deno.inspect(model), "{ orc: { hp: 7 } }");
});
