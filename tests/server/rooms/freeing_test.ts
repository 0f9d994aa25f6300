import { assertEquals } from "@std/assert";
import { Room } from "../../../mod.ts";
import { survivors } from "../../support/collected.ts";
import { worldOf } from "../matching/support.ts";

Deno.test("a room that ends with members is freed, while others of its kind go on", async () => {
  const rooms = new Map<string, WeakRef<Room>>(), models = new Map<string, WeakRef<object>>();
  await using world = await worldOf((name) => {
    const room = new Room({ identity: String });
    rooms.set(name, new WeakRef(room));
    // A server holds only what is behind a room, so this keeps it until then.
    room.on("close", () => void room);
    models.set(name, new WeakRef(room.model));
    return room;
  }, { authenticate: ({ token }) => token });
  const play = async (token: string) => (await world.join({ room: "duel", match: {}, token })).room;
  const [first, second, third] = [await play("ann"), await play("bob"), await play("cat")];
  await world.net.until(rooms.get(second)!.deref()!.close({ forget: true }));
  await world.net.until(rooms.get(third)!.deref()!.close());
  await world.net.advance(15_000);
  assertEquals(await survivors(models), [first]);
});
