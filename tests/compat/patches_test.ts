import { assertEquals, assertGreater, assertLess } from "@std/assert";
import { startMatch } from "./match.ts";
import { testBefore, today } from "./releases.ts";

testBefore(
  "0.2",
  "as client, it is sent whole values beside one that is sent patches",
  async (client) => {
    const room = new today.main.Room({ writes: "anyone" });
    const log = Array.from({ length: 1000 }, (_, n) => `line ${n}`);
    const chat = room.model.create("chat", { log });
    await using match = await startMatch({ server: today, client }, "tcp", room);
    const released = await match.join({ schema: undefined });
    await using current = await today.main.connect(`tcp://127.0.0.1:${match.relay.port}`);
    const both = [released, current], before = both.map(({ stats }) => stats.bytesReceived);
    for (const model of [room.model, released.model, room.model]) {
      const lines = model.get("chat")!.get("log") as string[];
      model.set("chat", "log", [...lines.slice(1), `after ${lines[0]}`]);
      await match.sync();
      await current.sync();
      for (const { model } of both) assertEquals(model.get("chat")!.get("log"), chat.get("log"));
    }
    assertEquals((chat.get("log") as string[]).at(-1), "after line 2");
    assertGreater(released.stats.bytesReceived - before[0], 3 * 8000);
    assertLess(current.stats.bytesReceived - before[1], 1000);
  },
);
