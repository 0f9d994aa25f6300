import { assertEquals } from "@std/assert";
import { Room } from "../../../mod.ts";
import { testServer } from "../../../src/testing/mod.ts";

/** The client's first `poll` comes after its member has moved from "a" to "b". */
async function moveUnpolled(takesSeat: boolean): Promise<unknown[]> {
  const rooms = new Map<string, Room>(), heard: unknown[] = [];
  await using server = await testServer((name) => {
    const room = new Room({ identity: () => "ann" });
    room.on("join", () => room.events.emit("hello", name));
    rooms.set(name, room);
    return room;
  }, { authenticate: () => true });
  if (takesSeat) await server.run((await server.connect({ room: "a" })).sync());
  const client = await server.connect({ room: "a", poll: true });
  client.events.on("hello", (from) => heard.push(`${from} in ${client.room}`));
  server.cut(client);
  await server.run(rooms.get("a")!.members.get(client.id)!.transfer("b"));
  await server.advance(1000);
  client.poll();
  return [client.status, client.room, heard];
}

Deno.test("a client that took a seat follows a transfer in its first poll", async () => {
  assertEquals(await moveUnpolled(true), ["connected", "b", ["b in b"]]);
});

Deno.test("the events of a first tick are heard before a transfer", async () => {
  assertEquals(await moveUnpolled(false), ["connected", "b", ["a in a", "b in b"]]);
});
