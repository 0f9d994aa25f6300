import { assertEquals, assertRejects } from "@std/assert";
import type { Build } from "./build.ts";
import { inTime, startMatch } from "./match.ts";
import { testBefore, testReleases, testSince, today } from "./releases.ts";

const actionsOf = ({ main }: Build) =>
  main.defineActions({
    hit: {
      run: (by: number, { model }) => model.set("orc", "hp", model.get("orc").get("hp") - by),
    },
  });
const actions = actionsOf(today);

testReleases("its client emits an action, and waits", async (release) => {
  const room = new today.main.Room({ actions });
  room.model.create("orc", { hp: 10 });
  await using match = await startMatch({ server: today, client: release }, "tcp", room);
  const client = await match.join({ schema: undefined });
  client.events.emit("hit", 3);
  assertEquals(client.model.get("orc").get("hp"), 10);
  await inTime(client.sync(), "the action");
  assertEquals(client.model.get("orc").get("hp"), 7);
});

testBefore("0.2", "a client with actions is told that its server runs none", async (release) => {
  await using match = await startMatch(
    { server: release, client: today },
    "tcp",
    new release.main.Room(),
  );
  const error = await assertRejects(() => match.join({ schema: undefined, actions }));
  assertEquals(error.code, "unsupported");
});

testSince(
  "0.2",
  "an action is predicted and runs once, whichever side is the release",
  async (old) => {
    for (const sides of [{ server: old, client: today }, { server: today, client: old }]) {
      const room = new sides.server.main.Room({ actions: actionsOf(sides.server) });
      const orc = room.model.create("orc", { hp: 10 });
      await using match = await startMatch(sides, "tcp", room);
      const client = await match.join({ schema: undefined, actions: actionsOf(sides.client) });
      client.events.emit("hit", 3);
      assertEquals([client.model.get("orc").get("hp"), orc.get("hp")], [7, 10]);
      await match.cut();
      await match.sync();
      assertEquals([client.model.get("orc").get("hp"), orc.get("hp")], [7, 7]);
    }
  },
);

const steppedOf = ({ main }: Build) => {
  const schema = main.defineSchema({
    properties: { x: main.t.int(), speed: main.t.int() },
    events: { push: main.t.int() },
  });
  const push = { run: (speed: number, { model }) => model.set("cart", "speed", speed) };
  const run = ({ model }) => {
    const cart = model.get("cart");
    cart.set("x", Math.min(5, cart.get("x") + cart.get("speed")));
  };
  return { schema, push, step: { rate: 60, run } };
};

testReleases("its client shares a room that steps, and its action runs", async (release) => {
  const { schema, push, step } = steppedOf(today);
  const actions = today.main.defineActions(schema, { push }, { step });
  const room = new today.main.Room({ schema, actions });
  room.model.create("cart", { x: 0, speed: 0 });
  await using match = await startMatch({ server: today, client: release }, "tcp", room);
  const client = await match.join({ schema: undefined });
  const arrived = new Promise((resolve) =>
    client.model.addListener({
      propertyChanged: (_, key, x) => key === "x" && x === 5 && resolve(x),
    })
  );
  client.events.emit("push", 1);
  await inTime(arrived, "the steps");
});

testSince("0.2", "actions without a step do not meet those with one", async (old) => {
  const ours = steppedOf(today), theirs = steppedOf(old);
  const stepped = {
    schema: ours.schema,
    actions: today.main.defineActions(ours.schema, { push: ours.push }, { step: ours.step }),
  };
  const plain = {
    schema: theirs.schema,
    actions: old.main.defineActions(theirs.schema, { push: theirs.push }),
  };
  for (
    const [server, client, served, joined, code] of [
      [today, old, stepped, plain, "schema-mismatch"],
      [old, today, plain, stepped, "unsupported"],
    ]
  ) {
    const room = new server.main.Room(served);
    room.model.create("cart", { x: 0, speed: 0 });
    await using match = await startMatch({ server, client }, "tcp", room);
    assertEquals((await assertRejects(() => match.join(joined))).code, code);
  }
});
