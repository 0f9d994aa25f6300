import { assert, assertEquals, assertRejects } from "@std/assert";
import { PropwireError, Room } from "../../mod.ts";
import { testServer } from "../../src/testing/mod.ts";
import { TestViewers } from "../../src/testing/test_viewers.ts";
import { mapStore } from "../server/remote/stores.ts";
import { World } from "../support/world.ts";

Deno.test("what spectators have yet to see of a room that has ended counts as memory", async () => {
  const room = new Room({ spectators: { delay: 5000 } });
  await using world = await World.of(() => room);
  const viewer = await new TestViewers(world).spectate({ room: "a" });
  room.model.create("a", { text: "x".repeat(100_000) });
  await world.net.until(room.close());
  assert(world.server!.stats.heldBytes > 100_000);
  await world.net.advance(7000);
  assertEquals([viewer.status, world.server!.stats.heldBytes], ["closed", 0]);
});

Deno.test("spectators are not dismissed by an end that could not be stored", async () => {
  const room = new Room({ spectators: {} }), sound = mapStore(new Map());
  const full = () => Promise.reject(new PropwireError("store-failed", "full"));
  const open: typeof sound.open = async (...given) => ({
    ...await sound.open(...given),
    append: full,
    replace: full,
  });
  await using server = await testServer(() => room, {
    store: { ...sound, open },
    logger: { error() {} },
  });
  const viewer = await server.spectate({ room: "a" });
  await assertRejects(() => server.run(room.close()), PropwireError, "full");
  await server.advance(10);
  assertEquals(viewer.status, "reconnecting");
});
