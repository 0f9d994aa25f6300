import { assertEquals, assertThrows } from "@std/assert";
import { startMatch } from "./match.ts";
import { testBefore, testReleases, today } from "./releases.ts";

testBefore(
  "0.2",
  "against its server client.now fails as unsupported, and the rest works",
  async (server) => {
    const room = new server.main.Room({ writes: "anyone" });
    await using match = await startMatch({ server, client: today }, "tcp", room);
    const client = await match.join({ schema: undefined });
    for (const id of ["before", "after"]) {
      const error = assertThrows(() => client.now, today.main.PropwireError, "clock");
      assertEquals(error.code, "unsupported");
      client.model.create(id);
      await match.cut();
    }
    await match.sync();
    assertEquals(room.model.toJSON(), { before: {}, after: {} });
  },
);

testReleases("for its client, saw estimates from the round trip", async (client) => {
  const room = new today.main.Room({ history: { keys: ["x"], keep: 10_000 } });
  room.model.create("orc", { x: 1 });
  room.requests.handle("aim", (_, member) => {
    room.model.set("orc", "x", 2);
    room.flush();
    return member.saw("orc", "x");
  });
  await using match = await startMatch({ server: today, client }, "tcp", room);
  const shooter = await match.join({ schema: undefined });
  assertEquals(await shooter.requests.call("aim"), 1);
});
