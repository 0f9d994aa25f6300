import { assertEquals, assertLess, assertThrows } from "@std/assert";
import { join } from "node:path";
import { Relay } from "../cluster/relay.ts";
import { PATIENT, until } from "../support/wait.ts";
import type { Build } from "./build.ts";
import { inTime, startMatch } from "./match.ts";
import { testBefore, testSince, today } from "./releases.ts";
import { scratch } from "./scratch.ts";

testBefore(
  "0.2",
  "as server, it is sent no item write, and its whole values reach addItems",
  async (server) => {
    const room = new server.main.Room({ writes: "anyone" });
    const board = room.model.create("board", { scores: { ann: 1, bob: 2 } });
    await using match = await startMatch({ server, client: today }, "tcp", room);
    const client = await match.join({ schema: undefined }), heard = [];
    const setters = new today.main.PropertySetter().addItems(
      "scores",
      (_, ...entry) => heard.push(entry),
    );
    client.model.addListener(new today.main.View({ create: () => ({}), setters }));
    for (
      const write of [
        () => client.model.get("board").setItem("scores", "cy", 3),
        () => client.propose((draft) => draft.deleteItem("board", "scores", "ann")),
      ]
    ) assertEquals(assertThrows(write).code, "unsupported");
    board.set("scores", { bob: 5 });
    await match.sync();
    assertEquals(heard, [["ann", 1], ["bob", 2], ["ann", undefined], ["bob", 5]]);
  },
);

testBefore(
  "0.2",
  "item writes that wait when it takes over are given up, and no others",
  async (old) => {
    using folder = await scratch();
    const serve = async (build: Build, port: number) => {
      const room = new build.main.Room({ writes: "anyone" });
      const store = build.store.sqliteStore(join(folder.path, "rooms.db"));
      return { room, server: await build.main.serve(room, { port, store }) };
    };
    const first = await serve(today, 0), { port } = first.server;
    await using _first = first.server;
    first.room.model.create("board", { scores: { ann: 1 }, log: ["a"] });
    await using relay = await new Relay(port).start();
    const errors = [], logger = { error: (_, error) => errors.push(error.code) };
    await using client = await today.main.connect(`tcp://127.0.0.1:${relay.port}`, {
      ...PATIENT,
      logger,
    });
    const board = client.model.get("board"), copy = new Map();
    const setters = new today.main.PropertySetter()
      .addItems("scores", (_, name, score) => score ? copy.set(name, score) : copy.delete(name));
    client.model.addListener(new today.main.View({ create: () => ({}), setters }));
    await client.sync();

    relay.holding.up = true;
    board.setItem("scores", "sent", 2);
    await first.server.close();
    relay.cut();
    await until(() => client.status === "reconnecting", "the link to drop");
    board.pushItem("log", "unsent");
    board.set("title", "kept");
    const proposal = client.propose((draft) => draft.deleteItem("board", "scores", "ann"));
    assertEquals([...copy.keys()], ["ann", "sent"]);

    const second = await serve(old, port);
    await using _second = second.server;
    relay.release();
    assertEquals(await inTime(proposal, "the proposal"), {
      status: "unknown",
      reason: "A message was given up: since the restart the server takes no item writes",
    });
    await inTime(client.sync(), "a sync");
    const expected = { scores: { ann: 1 }, log: ["a"], title: "kept" };
    assertEquals([second.room.model.get("board").toJSON(), board.toJSON()], [expected, expected]);
    assertEquals([...copy], [["ann", 1]]);
    assertEquals(errors, ["unsupported", "unsupported", "unsupported"]);
    assertEquals(assertThrows(() => board.pushItem("log", "late")).code, "unsupported");
  },
);

testSince("0.2", "item writes and patches pass both ways, through a cut", async (release) => {
  for (const sides of [{ server: release, client: today }, { server: today, client: release }]) {
    const room = new sides.server.main.Room({ writes: "anyone" });
    const log = Array.from({ length: 1000 }, (_, n) => `line ${n}`);
    const board = room.model.create("board", { scores: { ann: 1, bob: 2 }, log });
    await using match = await startMatch(sides, "tcp", room);
    const client = await match.join({ schema: undefined }), mirror = client.model.get("board");
    const before = client.stats.bytesReceived;
    mirror.pushItem("log", "mine");
    await match.sync();
    board.deleteItem("log", 0);
    await match.sync();
    assertLess(client.stats.bytesReceived - before, 500);
    mirror.setItem("scores", "cy", 3);
    mirror.deleteItem("scores", "ann");
    await match.cut();
    await match.sync();
    const expected = { scores: { bob: 2, cy: 3 }, log: [...log.slice(1), "mine"] };
    assertEquals([board.toJSON(), mirror.toJSON()], [expected, expected]);
  }
});
