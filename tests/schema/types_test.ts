import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { defineActions, defineSchema, Room, t } from "../../mod.ts";
import { catalogOf } from "../../src/schema/catalog.ts";
import { schemaFromJson } from "../../src/schema/parsing/json.ts";
import { testServer } from "../../src/testing/mod.ts";

const schema = defineSchema({
  properties: { steps: t.int() },
  events: { pass: t.none(), step: t.none() },
  requests: { ready: { input: t.none(), output: t.none() } },
});

Deno.test("t.none() carries nothing in events, actions, inputs and outputs", async () => {
  const actions = defineActions(schema, {
    step: { rate: 10, run: (_, { model }) => model.set("game", "steps", 1) },
  });
  const room = new Room({ schema, actions, relay: ["pass"] });
  const game = room.model.create("game", { steps: 0 });
  const heard: [string, undefined][] = [];
  room.events.on("pass", (payload) => heard.push(["room", payload]));
  room.requests.handle("ready", () => room.events.emit("pass"));
  await using server = await testServer(room);
  const client = await server.connect({ schema, actions });
  client.events.on("pass", (payload) => heard.push(["client", payload]));
  client.events.emit("pass");
  const answer: undefined = await server.run(client.requests.call("ready"));
  assertEquals([answer, heard], [undefined, [["room", undefined], ["client", undefined]]]);
  client.events.repeat("step");
  await server.advance(300);
  assertEquals(game.get("steps"), 1);

  // @ts-expect-error: it takes no payload
  assertThrows(() => room.events.emit("pass", {}), TypeError, "expected no value, received {}");
  // @ts-expect-error: nor from a client
  assertThrows(() => client.events.emit("pass", {}), TypeError, "expected no value, received {}");
  // @ts-expect-error: nor an input
  await assertRejects(async () => await client.requests.call("ready", 1), TypeError, "no value");
});

Deno.test("t.none() is refused where a value has to be, and takes no options", () => {
  for (
    const make of [
      () => defineSchema({ properties: { hp: t.none() } }),
      () => schemaFromJson({ properties: { hp: "none" } }),
      () => t.list(t.none()),
      () => t.map(t.none()),
      () => t.optional(t.none()),
      () => t.record({ a: t.none() }),
    ]
  ) assertThrows(make, TypeError, "use it only for a whole event, input or output");
  // @ts-expect-error: it has none
  assertThrows(() => t.none({ private: true }), TypeError, "takes no options");
});

Deno.test('a schema file says "none"', () => {
  const codec = catalogOf(schemaFromJson({ events: { pass: "none" } })).events.get("pass")!;
  assertEquals(codec.check(undefined), undefined);
  assertThrows(() => codec.check({}), TypeError, "expected no value");
});
