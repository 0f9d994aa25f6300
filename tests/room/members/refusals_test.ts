import { assertEquals } from "@std/assert";
import { Room } from "../../../mod.ts";
import type { Welcome } from "../../../src/wire/handshake/handshake.ts";
import { RawClient } from "../../support/raw.ts";
import { World } from "../../support/world.ts";

async function dismissed(world: World, room: Room): Promise<Welcome> {
  await using raw = await RawClient.join(world, { login: { resumable: true } });
  room.members.get(raw.id)!.dismiss("Between us");
  return raw.welcome!;
}

async function refusalOf(world: World, { id, secret, epoch }: Welcome): Promise<unknown> {
  const resume = { id, secret, epoch, received: 0 };
  await using raw = await RawClient.join(world, { login: { resume } });
  return raw.farewell?.code;
}

Deno.test("why a member left is told only to who has its secret", async () => {
  const room = new Room();
  await using world = await World.of(room);
  const welcome = await dismissed(world, room);
  assertEquals(await refusalOf(world, { ...welcome, secret: "guess" }), "connection-lost");
  assertEquals(await refusalOf(world, welcome), "dismissed");
});

Deno.test("a room remembers why only its last 1,000 members left", async () => {
  const room = new Room({ tickRate: 0 });
  await using world = await World.of(room);
  const welcomes: Welcome[] = [];
  while (welcomes.length <= 1000) welcomes.push(await dismissed(world, room));
  assertEquals(await refusalOf(world, welcomes[0]), "connection-lost");
  assertEquals(await refusalOf(world, welcomes[1]), "dismissed");
});
