import { assertEquals, assertLess } from "@std/assert";
import { startMatch } from "./match.ts";
import { testBefore, today } from "./releases.ts";

testBefore(
  "0.2",
  "as client, it is sent plain CBOR beside one that is sent shapes",
  async (client) => {
    const room = new today.main.Room({ writes: "anyone" });
    const valueOf = (i: number, n: number) =>
      i % 2 ? { longitude: n, latitude: i } : { state: "idle", aim: { heading: n } };
    const objects = Array.from(
      { length: 100 },
      (_, i) => room.model.create(`o${i}`, { v: valueOf(i, 0) }),
    );
    await using match = await startMatch({ server: today, client }, "tcp", room);
    const released = await match.join({ schema: undefined });
    await using current = await today.main.connect(`tcp://127.0.0.1:${match.relay.port}`);
    for (const [shift, n] of [[0, 1], [1, 2], [1, 3]]) {
      objects.forEach((object, i) => object.set("v", valueOf(i + shift, n)));
      released.model.set("o0", "v", valueOf(shift, -n));
      await match.sync();
      await current.sync();
      for (const { model } of [released, current]) {
        assertEquals(
          model.toJSON(),
          room.model.toJSON(),
        );
      }
    }
    assertLess(current.stats.bytesByKey.v * 2, released.stats.bytesByKey.v);
  },
);
