// An action's `force`, against the plain writes of its sender.
import { assert, assertEquals } from "@std/assert";
import { tableOf } from "../../src/model/model.ts";
import { range } from "../room/stage.ts";
import { startGame } from "./game.ts";

async function walk(game, me, steps: number): Promise<void> {
  for (const _ of range(steps)) {
    me.set("x", me.get("x") + 1);
    await game.advance(20);
  }
}

Deno.test("a respawn outlasts a dash that its player predicted before it knew", async () => {
  for (const by of ["server", "action"]) {
    for (const refused of [false, true]) {
      await using game = await startGame();
      game.script = ({ model, phase }, what) => {
        const me = model.get("p1");
        if (what === "dash") me.force("x", me.get("x") + 10);
        else if (phase === "server") me.force("x", 1000);
        return !(what === "dash" && refused && phase === "server");
      };
      const { client, me } = await game.join({ latency: 150 });
      const onServer = game.room.model.get("p1");
      if (by === "server") onServer.force("x", 1000);
      else client.events.emit("do", "respawn");
      await game.advance(100);
      client.events.emit("do", "dash");
      for (const step of range(40)) {
        me.set("x", me.get("x") + 1);
        await game.advance(20);
        assert(step < 5 || onServer.get("x") >= 1000, `by ${by}, refused: ${refused}`);
      }
      await game.advance(500);
      assert(onServer.get("x") > 1020);
      assertEquals(me.get("x"), onServer.get("x"));
    }
  }
});

Deno.test("a write is hidden while a replay foretells a force that will deny it", async () => {
  for (const [hps, shown] of [[[1], [5, 100]], [[1, 0], [5, 100, 5]]]) {
    await using game = await startGame();
    game.script = ({ model }) => {
      if (model.get("p1").get("hp") > 0) model.get("p1").force("x", 100);
    };
    const { client, me, heard } = await game.join({ latency: 200 });
    const onServer = game.room.model.get("p1"), link = game.world.path(client).link;
    link.stall("up");
    client.events.emit("do");
    me.set("x", 5);
    for (const hp of hps) {
      onServer.set("hp", hp);
      await game.advance(300);
    }
    const xs = () => heard.filter((line) => line.includes(".x="));
    assertEquals(xs(), shown.map((x) => `p1.x=${x}`));
    link.release("up");
    await game.advance(1000);
    assertEquals([xs().length, onServer.get("x")], [shown.length, shown.at(-1)]);
  }
});

Deno.test("an item write that shows again goes over the value as it is by then", async () => {
  await using game = await startGame({ room: { writes: "anyone" } });
  game.script = ({ model }) => {
    if (model.get("p1").get("hp") > 0) model.get("p1").force("hand", []);
  };
  const { client, me } = await game.join();
  game.world.path(client).link.stall("up");
  client.events.emit("do");
  me.pushItem("hand", "six");
  for (const [key, value] of [["hp", 1], ["hand", ["ten"]], ["hp", 0]]) {
    game.room.model.set("p1", key, value);
    await game.advance(200);
  }
  assertEquals(me.get("hand"), ["ten", "six"]);
  game.world.path(client).link.release("up");
});

Deno.test("writes stand among as many predicted forces as a foresight holds", async () => {
  for (const [count, x] of [[16, 5], [17, 100]]) {
    await using game = await startGame();
    game.script = ({ model }) => range(2).forEach(() => model.get("p1").force("x", 100));
    const { client, me } = await game.join({ latency: 75 });
    for (const _ of range(count)) client.events.emit("do");
    me.set("x", 5);
    await game.advance(500);
    assertEquals([game.room.model.get("p1").get("x"), me.get("x")], [x, x]);
  }
});

Deno.test("a player who forces itself with an action walks on, and only it", async () => {
  for (const predicts of [true, false]) {
    await using game = await startGame();
    game.script = ({ model }) => model.get("p1").force("x", 100);
    const { client, heard, denied, me } = await game.join({
      latency: 75,
      ...predicts || { actions: undefined },
    });
    client.events.emit("do");
    await walk(game, me, 20);
    await game.advance(500);
    assertEquals(denied.length === 0, predicts);
    if (predicts) assertEquals(heard, range(21).map((step) => `p1.x=${100 + step}`));
  }
});

Deno.test("an action's force denies its sender's writes unless that client predicted it", async () => {
  const writes = {
    set: (me) => me.set("x", 1),
    delete: (me) => me.delete("x"),
    item: (me) => me.pushItem("hand", "six"),
    proposal: (me, client) => client.propose((draft) => draft.set(me.id, "x", 1)),
  };
  for (const predicted of [true, false]) {
    for (const [name, write] of Object.entries(writes)) {
      await using game = await startGame({ room: { writes: "anyone" } });
      game.script = ({ model, phase }) => {
        if (phase !== "server" && !predicted) return;
        model.get("p1").force("x", 100);
        model.get("p1").force("hand", ["ten"]);
      };
      const { client, me } = await game.join({ latency: 75 });
      client.events.emit("do");
      write(me, client);
      await game.advance(500);
      const { x, hand } = game.room.model.toJSON().p1;
      const stood = x !== 100 || hand.length > 1;
      assertEquals(stood, predicted && name !== "proposal", `${name}, predicted: ${predicted}`);
    }
  }
});

Deno.test("a force that was predicted spares only later writes to that property", async () => {
  await using game = await startGame({ room: { writes: "anyone" } });
  game.script = ({ model, phase }, key) => {
    if (key === "hp" || phase === "server") model.get("p1").force("hp", 100);
    if (phase === "server") model.get("p1").force("x", 100);
  };
  const { client, me } = await game.join({ latency: 75 });
  const onServer = () => ["hp", "x"].map((key) => game.room.model.get("p1").get(key));
  client.events.emit("do", "hp");
  me.set("hp", 1);
  me.set("x", 1);
  await game.advance(100);
  assertEquals(onServer(), [1, 100]);
  await game.advance(500);
  client.events.emit("do", "hp");
  client.events.emit("do", "nothing");
  me.set("hp", 2);
  await game.advance(500);
  assertEquals(onServer(), [100, 100]);
});

Deno.test("a write that follows a predicted force stands across a dropped link", async () => {
  await using game = await startGame();
  game.script = ({ model }) => model.get("p1").force("x", 100);
  const { client, me, heard, denied } = await game.join({ latency: 75 });
  client.events.emit("do");
  me.set("x", 101);
  game.world.path(client).link.cut();
  await game.advance(5000);
  assertEquals([heard, denied], [["p1.x=100", "p1.x=101"], []]);
});

Deno.test("a view jumps to what an action forces, though the action then sets it", async () => {
  await using game = await startGame();
  const { client } = await game.join({ latency: 75 });
  game.script = ({ model }) => {
    model.get("p1").force("x", 1000);
    model.set("p1", "x", 1001);
  };
  const causes = [];
  const { timeline } = tableOf(client.model);
  client.model.addListener({
    propertyChanged: (object, key) =>
      void causes.push(timeline.prediction.causeOf(object, key)?.kind),
  });
  client.events.emit("do");
  assertEquals(causes.at(-1), "jump");
});

for (const dash of ["accepted", "refused"]) {
  for (const respawn of [true, false]) {
    const what = respawn ? "a respawn" : "a walk";
    Deno.test(`${what} stands in an outage that hid the answer to a dash, ${dash}`, async () => {
      await using game = await startGame();
      game.script = ({ model, phase }) => {
        model.get("p1").force("x", model.get("p1").get("x") + 10);
        return dash === "accepted" || phase !== "server";
      };
      const { client, me, heard } = await game.join({ latency: 75 });
      const onServer = game.room.model.get("p1"), path = game.world.path(client);
      client.events.emit("do");
      await walk(game, me, 5);
      path.down = true;
      path.link.cut();
      await walk(game, me, 50);
      if (respawn) onServer.force("x", 1000);
      await walk(game, me, 50);
      path.down = false;
      await walk(game, me, 250);
      await game.advance(1000);
      assertEquals(me.get("x"), onServer.get("x"));
      if (respawn) assert(onServer.get("x") > 1000, `at ${onServer.get("x")}`);
      else assertEquals(heard, range(356).map((step) => `p1.x=${10 + step}`));
    });
  }
}

Deno.test("a catch-up hides a write for another's force, before or after its own, and for no set", async () => {
  for (const [how, when] of [["set", "after"], ["force", "before"], ["force", "after"]]) {
    await using game = await startGame();
    const meddle = () => game.room.model.get("p1")[how]("x", 1000);
    game.script = ({ model }) => model.get("p1").force("x", 10);
    const { client, me, heard } = await game.join({ latency: 75 });
    const path = game.world.path(client);
    path.link.stall("down");
    if (when === "before") meddle();
    client.events.emit("do");
    await game.advance(200);
    if (when === "after") meddle();
    path.link.cut();
    me.set("x", 11);
    client.on("reconnect", () => heard.push("back"));
    await game.advance(5000);
    const last = how === "set" ? [] : [`p1.x=${when === "before" ? 10 : 1000}`];
    assertEquals(heard, ["p1.x=10", "p1.x=11", ...last, "back"], `${how} ${when}`);
  }
});

Deno.test("so does the catch-up of a slow client, which has no reset", async () => {
  for (const [how, when] of [["set", "after"], ["force", "before"], ["force", "after"]]) {
    await using game = await startGame({ serve: { limits: { backlogBytes: 65_536 } } });
    const { model } = game.room, meddle = () => model.get("p1")[how]("x", 1000);
    game.script = ({ model }) => model.get("p1").force("x", 10);
    const { client, me } = await game.join({ latency: 75 });
    const { link } = game.world.path(client);
    link.stall("down");
    for (const i of range(8)) {
      model.create(`filler${i}`, { face: "x".repeat(20_000) });
      await game.advance(50);
    }
    if (when === "before") meddle();
    client.events.emit("do");
    await game.advance(200);
    if (when === "after") meddle();
    link.release("down");
    // The write is made while the catch-up is on its way, and stays unanswered.
    const member = game.room.members.get(client.id), { bytesSent } = member.stats;
    for (let i = 0; i < 500 && member.stats.bytesSent < bytesSent + 20_000; i++) {
      await game.advance(10);
    }
    link.stall("up");
    me.set("x", 11);
    await game.advance(300);
    const confirmed = when === "before" ? 10 : 1000;
    assertEquals(me.confirmed("x"), confirmed);
    assertEquals(me.get("x"), how === "set" ? 11 : confirmed, `${how} ${when}`);
    link.release("up");
  }
});

Deno.test("a catch-up spares a write to an object that was made anew and forced by its client", async () => {
  await using game = await startGame({ room: { writes: "anyone" } });
  game.room.model.create("tower");
  game.script = ({ model }) => {
    model.destroy("tower");
    model.create("tower").force("x", 10);
  };
  const { client, heard } = await game.join({ latency: 75 });
  const { link } = game.world.path(client);
  link.stall("down");
  client.events.emit("do");
  await game.advance(200);
  link.cut();
  client.model.set("tower", "x", 11);
  heard.length = 0;
  await game.advance(5000);
  assertEquals([heard, game.room.model.get("tower").get("x")], [[], 11]);
});

Deno.test("a force in the tick that refuses a dash is not taken for the dash's", async () => {
  await using game = await startGame();
  game.script = ({ model, phase }) => {
    const me = model.get("p1");
    if (phase !== "server") return void me.force("x", me.get("x") + 10);
    game.room.after(0, () => me.force("x", 1000));
    return "Not yet";
  };
  const { client, me } = await game.join({ latency: 75 });
  client.events.emit("do");
  await walk(game, me, 40);
  await game.advance(1000);
  assert(game.room.model.get("p1").get("x") > 1000);
});

Deno.test("a write whose denial was foretold stays hidden when the force comes", async () => {
  await using game = await startGame();
  game.script = ({ model }, what) => {
    const me = model.get("p1");
    if (what === "dash") me.force("x", 10);
    else if (me.get("hp") > 0) me.force("x", 1000);
  };
  const { client, me, heard } = await game.join({ latency: 200 });
  client.events.emit("do", "dash");
  client.events.emit("do", "portal");
  await game.advance(60);
  game.room.model.set("p1", "hp", 1);
  await game.advance(100);
  me.set("x", 11);
  await game.advance(1500);
  assertEquals(heard.filter((line) => line.includes(".x=")), ["p1.x=10", "p1.x=11", "p1.x=1000"]);
});
