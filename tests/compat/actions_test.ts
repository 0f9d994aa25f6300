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
