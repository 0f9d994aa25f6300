import { assertEquals } from "@std/assert";
import { Room } from "../../../mod.ts";
import { World } from "../../support/world.ts";

for (const poll of [false, true]) {
  Deno.test(`reconnect finds the mirror current, ahead of all that waited (poll: ${poll})`, async () => {
    const room = new Room(), orc = room.model.create("orc", { hp: 10 });
    await using world = await World.of(room);
    const client = await world.join({ poll }), leaver = await world.join();
    await world.net.advance(100);
    client.poll();
    const path = world.path(client), heard: string[] = [];
    client.on("reconnect", () => heard.push(`reconnect ${client.model.get("orc")!.get("hp")}`));
    for (const name of ["disconnect", "join", "leave", "denied"] as const) {
      client.on(name, () => heard.push(name));
    }
    client.events.on("roar", () => heard.push("roar"));
    path.down = true;
    path.link.cut();
    await world.net.advance(100);
    room.events.emit("roar");
    orc.set("hp", 7);
    client.model.set("orc", "hp", 99);
    await world.net.until(leaver.close());
    await world.join();
    path.down = false;
    await world.net.advance(5000);
    client.poll();
    assertEquals(heard.slice(0, 2).map((text) => text.split(" ")[0]), ["disconnect", "reconnect"]);
    assertEquals(heard.slice(2).sort(), ["denied", "join", "leave", "roar"]);

    heard.length = 0;
    path.link.cut();
    orc.set("hp", 3);
    room.events.emit("roar");
    await world.net.advance(5000);
    client.poll();
    assertEquals(heard, ["disconnect", "reconnect 3", "roar"]);
  });
}

Deno.test("a client that closes itself in reconnect hears nothing that waited", async () => {
  const room = new Room(), heard: string[] = [];
  await using world = await World.of(room);
  const client = await world.join();
  client.events.on("roar", () => heard.push("roar"));
  client.on("reconnect", () => void client.close());
  world.path(client).link.cut();
  room.events.emit("roar");
  assertEquals([(await world.net.until(client.closed)).reason, heard], ["left", []]);
});
