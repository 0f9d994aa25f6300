// Each reason to leave, over a real socket, as the room and the client hear it.
import { assertEquals, assertStringIncludes } from "@std/assert";
import { connect, Room, serve, type ServeOptions } from "../../../mod.ts";
import { namedFrame } from "../../../src/wire/messages/upstream.ts";
import { entry, RawClient } from "../../support/raw.ts";
import { PATIENT, until } from "../../support/wait.ts";
import { assertFails, range, testEverywhere, testForReal, watchDoor } from "../stage.ts";

async function served(options?: ServeOptions) {
  const room = new Room();
  const log = watchDoor(room);
  const server = await serve(room, { port: 0, ...options });
  return {
    room,
    url: server.url,
    async assertLeft(reason: string) {
      await until(() => log.length >= 2);
      assertEquals(log.slice(0, 2), ["join 1", `leave 1 ${reason}`]);
    },
    [Symbol.asyncDispose]: () => server.close(),
  };
}

testEverywhere("left, dismissed and server-closed are told to both sides, once", async (start) => {
  const room = new Room();
  const log = watchDoor(room);
  const stage = await start(room);
  const clients = [await stage.join(), await stage.join(), await stage.join()];
  const told: unknown[] = [];
  for (const client of clients) {
    client.on("close", (why) => told.push(why));
    client.on("disconnect", () => told.push("disconnect"));
  }
  await stage.until(clients[0].close());
  const member = room.members.get(2)!;
  member.dismiss("No cheating");
  member.dismiss("Again");
  await stage.until(clients[1].closed);
  await stage.until(Promise.all([stage.close(), stage.close(), clients[2].closed]));
  assertEquals(log.slice(3), ["leave 1 left", "leave 2 dismissed", "leave 3 server-closed"]);
  assertEquals(told, [
    { reason: "left" },
    { reason: "dismissed", message: "No cheating" },
    { reason: "server-closed", message: "The server has closed" },
  ]);
  assertEquals(await Promise.all(clients.map(({ closed }) => closed)), told);
});

testEverywhere("a member dismissed by its join handler is refused with why", async (start) => {
  const room = new Room();
  const log = watchDoor(room);
  room.on("join", (member) => member.dismiss("The game has begun"));
  const stage = await start(room);
  assertEquals(await assertFails(stage.join(), "dismissed"), "The game has begun");
  assertEquals(log, ["join 1", "leave 1 dismissed"]);
});

testForReal("a client that lets events pile up leaves as too-slow", async (start) => {
  const room = new Room();
  const log = watchDoor(room);
  const stage = await start(room, { limits: { queuedBytes: 100_000 } });
  const client = await stage.join({ poll: true });
  for (const _ of range(11)) room.events.emit("e", "x".repeat(10_000), { immediate: true });
  const { reason, message } = await client.closed;
  assertEquals([reason, log], ["too-slow", ["join 1", "leave 1 too-slow"]]);
  assertStringIncludes(message!, "limits.queuedBytes");
});

Deno.test("a silent member leaves as timeout", async () => {
  await using server = await served({ timeout: 150 });
  await using raw = await RawClient.connect(server.url);
  raw.answersPings = false;
  await server.assertLeft("timeout");
});

Deno.test("a member that cannot resume and loses its link leaves as connection-lost", async () => {
  await using server = await served();
  (await RawClient.connect(server.url, { login: { resumable: false } })).line.abort();
  await server.assertLeft("connection-lost");
});

Deno.test("a member whose name is taken over leaves as replaced", async () => {
  await using server = await served();
  (await RawClient.connect(server.url, { login: { name: "Ann", resumable: true } })).line.abort();
  await until(() => !server.room.members.get(1)!.connected);
  await using _ = await connect(server.url, { name: "Ann", ...PATIENT });
  await server.assertLeft("replaced");
});

Deno.test("a member that sends nonsense leaves as protocol-error", async () => {
  await using server = await served();
  await using raw = await RawClient.connect(server.url);
  raw.line.write(Uint8Array.of(1, 200));
  assertEquals((await raw.ended())?.code, "protocol-error");
  await server.assertLeft("protocol-error");
});

Deno.test("a member that sends past its window leaves as rate-limit", async () => {
  await using server = await served({ limits: { messagesPerSecond: 1 } });
  await using raw = await RawClient.connect(server.url);
  const frame = namedFrame("emit", entry("e", "x".repeat(100_000)));
  for (const _ of range(15)) raw.send(frame);
  assertEquals((await raw.ended())?.code, "rate-limit");
  await server.assertLeft("rate-limit");
});
