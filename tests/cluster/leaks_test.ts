import { assertEquals } from "@std/assert";
import { defineSchema, Room, serve, t } from "../../mod.ts";
import { natsStore } from "../../src/cluster/mod.ts";
import { assertRefused } from "../server/matching/support.ts";
import { survivors } from "../support/collected.ts";
import { NatsServer } from "./nats.ts";

Deno.test("a room that cannot be loaded is freed, though its node remembers why", async () => {
  await using nats = await new NatsServer().start();
  const start = (make: () => Room) =>
    serve(make, {
      listen: false,
      store: natsStore({ servers: nats.url, advertise: "127.0.0.1:1" }),
      logger: { error() {} },
    });
  {
    await using server = await start(() => {
      const room = new Room();
      room.model.create("orc", { hp: "many" });
      return room;
    });
    await server.connect({ room: "hall" });
  }
  const models: WeakRef<object>[] = [];
  await using server = await start(() => {
    const room = new Room({ schema: defineSchema({ properties: { hp: t.int() } }) });
    models.push(new WeakRef(room.model));
    return room as unknown as Room;
  });
  await assertRefused(server.connect({ room: "hall", timeout: 500 }), "store-failed");
  assertEquals([models.length, await survivors(models.entries())], [1, []]);
});
