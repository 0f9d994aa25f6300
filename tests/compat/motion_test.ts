import { assertEquals } from "@std/assert";
import { until } from "../support/wait.ts";
import { startMatch } from "./match.ts";
import { testBefore, today } from "./releases.ts";

testBefore(
  "0.2",
  "as client, it takes a force for a set, and follows relayed motion",
  async (client) => {
    const room = new today.main.Room({ writes: "anyone" });
    const hero = room.model.create("hero", { x: 0 });
    await using match = await startMatch({ server: today, client }, "tcp", room);
    const released = await match.join({ schema: undefined });
    const mover = await today.main.connect(`tcp://127.0.0.1:${match.relay.port}`);
    try {
      for (const x of [1, 2, 3]) {
        mover.model.set("hero", "x", x);
        await until(() => released.model.get("hero")!.get("x") === x, "the move to be relayed");
      }
    } finally {
      await mover.close();
    }
    hero.force("x", 50);
    await match.sync();
    await match.cut();
    assertEquals(released.model.get("hero")!.get("x"), 50);

    released.model.set("hero", "x", 51);
    hero.force("x", 60);
    await match.sync();
    assertEquals([hero.get("x"), released.model.get("hero")!.get("x")], [51, 51]);
  },
);
