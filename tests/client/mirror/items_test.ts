import { assert, assertEquals, assertMatch, assertStrictEquals, assertThrows } from "@std/assert";
import { defineActions, defineSchema, PropertySetter, Room, t, View } from "../../../mod.ts";
import { Collection } from "../../../src/schema/items/collection.ts";
import { MemoryStore } from "../../journal/memory_store.ts";
import { World } from "../../support/world.ts";

const short = {
  "~standard": { validate: (list) => list.length > 2 ? { issues: [{ message: "too long" }] } : {} },
};
const schema = defineSchema({
  properties: {
    scores: t.map(t.int()),
    log: t.list(t.string()),
    hand: t.list(t.string(), { private: true }),
    pair: t.list(t.int(), { validate: short }),
    free: t.any(),
  },
  events: { score: t.string() },
});
const actions = defineActions(schema, {
  score: {
    run(name, { model }) {
      const board = model.get("board")!;
      board.setItem("scores", name, (board.getItem("scores", name) ?? 0) + 1);
      board.pushItem("log", name);
      return name !== "nobody";
    },
  },
});

async function start(options = {}, serve = {}) {
  const room = new Room({ schema, actions, writes: "anyone", ...options });
  const board = room.model.create("board", { scores: {}, log: ["a", "b"] });
  const world = await World.of(room, serve);
  const join = async (options = {}) => {
    const client = await world.join({ schema, latency: 20, ...options }), denied = [];
    client.on("denied", (change, reason) => denied.push({ ...change, reason }));
    return { client, denied, board: client.model.get("board")! };
  };
  return { room, board, world, join, [Symbol.asyncDispose]: () => world[Symbol.asyncDispose]() };
}

for (const [kind, options] of [["", {}], [", with actions", { actions }]] as const) {
  Deno.test(`clients who set different entries, or both push, both win${kind}`, async () => {
    await using game = await start();
    const ann = await game.join({ ...options, latency: 300 }), bob = await game.join(options);
    for (const [name, { board }] of Object.entries({ ann, bob })) {
      board.setItem("scores", name, 1);
      board.pushItem("log", name);
    }
    assertEquals(ann.board.get("log"), ["a", "b", "ann"]);
    await game.world.net.advance(500);
    const both = { scores: { bob: 1, ann: 1 }, log: ["a", "b", "bob", "ann"] };
    assertEquals(ann.board.toJSON(), both);
    const { scores } = ann.board.toJSON();
    game.board.set("free", 1);
    game.board.delete("free");
    await game.world.net.advance(20);
    assertStrictEquals(ann.board.get("scores"), scores);
    await game.world.sync(ann.client, bob.client);
    for (const { board } of [game, ann, bob]) assertEquals(board.toJSON(), both);
  });

  Deno.test(`a write by index is denied once another item is there${kind}`, async () => {
    await using game = await start();
    const { client, board, denied } = await game.join(options);
    board.setItem("log", 0, "mine");
    game.board.deleteItem("log", 0);
    await game.world.sync(client);
    assertEquals([game.board.get("log"), board.get("log")], [["b"], ["b"]]);
    assertEquals(denied.map(({ type, key, item }) => [type, key, item]), [
      ["set", "log", { type: "set", name: 0, value: "mine" }],
    ]);
    assertMatch(denied[0].reason, /no longer holds/);
  });

  Deno.test(`a force denies older item writes${kind}`, async () => {
    await using game = await start();
    const { client, board, denied } = await game.join(options);
    board.pushItem("log", "late");
    game.board.force("log", []);
    await game.world.sync(client);
    board.pushItem("log", "new");
    await game.world.sync(client);
    assertEquals([game.board.get("log"), board.get("log"), denied.length], [["new"], ["new"], 1]);
  });

  Deno.test(`item writes build no whole value for a view with addItems alone${kind}`, async () => {
    await using game = await start();
    game.board.set(
      "scores",
      Object.fromEntries(Array.from({ length: 200 }, (_, i) => [`p${i}`, i])),
    );
    const { client, board } = await game.join(options), copies = [];
    const setters = new PropertySetter<Map<string, number>, typeof schema>()
      .addItems("scores", (copy, name, score) => copy.set(name, score));
    for (const source of [game.room.model, client.model, client.model.query({ has: ["scores"] })]) {
      source.addListener(new View({ create: () => copies[copies.push(new Map()) - 1], setters }));
    }
    const { whole } = Collection.prototype;
    let built = 0;
    Collection.prototype.whole = function () {
      if (this.size > 1000) built++;
      return whole.call(this);
    };
    try {
      for (let i = 0; i < 5; i++) {
        game.board.setItem("scores", `server${i}`, i);
        board.setItem("scores", `client${i}`, i);
        client.events.emit("score", "p7");
        await game.world.net.advance(30);
      }
      await game.world.sync(client);
    } finally {
      Collection.prototype.whole = whole;
    }
    assertEquals(copies.map((copy) => [copy.size, copy.get("p7")]), Array(3).fill([210, 12]));
    assertEquals(built, 0);
  });
}

Deno.test("writes and validate see the whole result, and the item besides", async () => {
  const seen = [];
  await using game = await start({ writes: ({ value, item }) => seen.push([value, item]) > 0 });
  const { client, board, denied } = await game.join();
  for (const n of [1, 2, 3]) board.pushItem("pair", n);
  await game.world.sync(client);
  assertEquals(seen.at(-1), [[1, 2], { type: "push", name: undefined, value: 2 }]);
  assertEquals(denied.map(({ value, reason }) => [value, reason]), [[[1, 2, 3], "too long"]]);
  assertEquals(board.get("pair"), [1, 2]);
});

Deno.test("a denial tells nothing of another's private list", async () => {
  await using game = await start();
  const { client } = await game.join(), reasons = new Set();
  for (const hand of [[], ["ace"], ["two", "ace"]]) {
    game.board.set("hand", hand);
    client.on("denied", (_, reason) => reasons.add(reason));
    client.model.get("board")!.pushItem("hand", "ace");
    client.model.get("board")!.deleteItem("hand", 0);
    await game.world.sync(client);
    assertEquals(game.board.get("hand"), hand);
  }
  assertEquals([...reasons], ['Only the owner of "board" may write the private "hand"']);
});

Deno.test("a draft's item writes follow one another, and stand or fall together", async () => {
  await using game = await start();
  const { client } = await game.join();
  const propose = () =>
    client.propose((draft) => {
      draft.pushItem("board", "log", "c");
      draft.deleteItem("board", "log", 0);
      draft.setItem("board", "log", 0, "B");
      draft.create(`copy-${game.room.model.size}`, { scores: { ann: 1 } });
      draft.setItem(`copy-${game.room.model.size}`, "scores", "bob", 2);
    });
  assertEquals((await game.world.net.until(propose())).status, "accepted");
  assertEquals(game.room.model.get("copy-1")!.get("scores"), { ann: 1, bob: 2 });
  const late = propose();
  game.board.setItem("log", 1, "C");
  assertEquals((await game.world.net.until(late)).status, "denied");
  assertEquals([game.board.get("log"), game.room.model.size], [["B", "C"], 2]);
});

Deno.test("an action's item writes are predicted, replayed over newer values, and undone", async () => {
  await using game = await start();
  const { client, board } = await game.join({ actions, latency: 200 });
  game.board.setItem("scores", "ann", 10);
  client.events.emit("score", "ann");
  client.events.emit("score", "nobody");
  assertEquals(board.get("scores"), { ann: 1 });
  await game.world.net.until(() => board.getItem("scores", "ann") !== 1);
  assertEquals(board.get("scores"), { ann: 11 });
  await game.world.sync(client);
  assertEquals(game.board.toJSON(), { scores: { ann: 11 }, log: ["a", "b", "ann"] });
});

Deno.test("the limits hold for a value that grows item by item", async () => {
  for (
    const [name, limits] of Object.entries({
      valueBytes: { valueBytes: 2000 },
      roomBytes: { roomBytes: 3000 },
    })
  ) {
    await using game = await start({}, { limits });
    const ann = await game.join(), bob = await game.join(), line = "x".repeat(100);
    for (const { board } of [ann, bob]) for (let i = 0; i < 15; i++) board.pushItem("log", line);
    ann.client.events.emit("score", line);
    await game.world.sync(ann.client, bob.client);
    const denied = [...ann.denied, ...bob.denied];
    assert(denied.length > 0 && denied.every(({ reason }) => reason.includes(name)));
    assertEquals(game.board.get("log")!.length, 33 - denied.length);
    assertThrows(() => game.board.pushItem("log", line), RangeError, name);
    game.board.deleteItem("log", 5);
    game.board.pushItem("log", line);
  }
  await using game = await start({}, { limits: { nesting: 3 } });
  for (const { board } of [game, await game.join()]) {
    assertThrows(() => board.setItem("free", "deep", [[[1]]]), RangeError, "nested");
  }
});

Deno.test("a proposal cannot make the room go through a large value thousands of times", async () => {
  let asked = 0;
  await using game = await start({ writes: () => ++asked > 0 }, {
    limits: { valueBytes: 100_000 },
  });
  game.board.set("log", Array(4000).fill("line"));
  const { client } = await game.join();
  const { reason } = await game.world.net.until(client.propose((draft) => {
    for (let i = 0; i < 2000; i++) draft.pushItem("board", "log", "more");
  }));
  assertMatch(reason!, /too many item writes/);
  assert(asked < 10);
});

Deno.test("a push happens once, wherever its link is cut or its server restarts", async () => {
  for (const restarts of [false, true]) {
    for (const after of [0, 10, 25, 45, 70, 120]) {
      const store = new MemoryStore();
      await using game = await start({}, { store });
      const { world } = game, { client, board } = await game.join();
      board.pushItem("log", "once");
      await world.net.advance(after);
      world.path(client).link.cut();
      if (restarts) {
        await world.net.until(world.server!.close());
        await world.serve(new Room({ schema, writes: "anyone" }), { store });
      }
      await world.sync(client);
      assertEquals(board.get("log"), ["a", "b", "once"]);
    }
  }
});

Deno.test("an object that the server destroys keeps the unanswered writes that it showed", async () => {
  await using game = await start();
  const { board } = await game.join({ latency: 300 });
  board.pushItem("log", "c");
  board.set("free", 1);
  game.room.model.destroy("board");
  await game.world.net.advance(1000);
  assertEquals([board.alive, board.toJSON()], [false, {
    scores: {},
    log: ["a", "b", "c"],
    free: 1,
  }]);
});
