import { assert, assertEquals, assertMatch } from "@std/assert";
import { connect, Room, serve } from "../../../mod.ts";
import { PREAMBLE } from "../../../src/wire/handshake/handshake.ts";
import { RawClient } from "../../support/raw.ts";
import { World } from "../../support/world.ts";
import { assertFails, assertUndisturbed, cutOff, upTo } from "../support.ts";

// Addresses set aside for documentation. They only label simulated links.
const HERE = "192.0.2.1", THERE = "192.0.2.2";

/** A link that says no more than its preamble. Returns whether it is closed, and what it was told. */
function loiter(world: World, address?: string): () => [closed: boolean, told: string] {
  const link = world.dial({ address });
  let closed = false;
  link.client.receive({ data() {}, closed: () => closed = true });
  link.client.write(PREAMBLE);
  return () => [closed, new TextDecoder().decode(link.recorded("down"))];
}

Deno.test("limits.connections turns newcomers away, and counts members who are away", async () => {
  const room = new Room();
  await using world = await World.of(room, { limits: { connections: 2 } });
  const [first, second] = [await world.join(), await world.join({ name: "second" })];
  await assertFails(world.join(), "limit-exceeded", "limits.connections is 2");
  const reconnect = await cutOff(world, second);
  await assertFails(world.join(), "limit-exceeded", "limits.connections is 2");
  await world.net.settle();
  const successor = await world.join({ name: "second" });
  await world.net.until(successor.close());
  await world.net.settle();
  reconnect();
  assertEquals((await world.net.until(second.closed)).reason, "replaced");
  await world.net.settle();
  await world.join();
  await assertUndisturbed(world, room, first);
});

Deno.test("limits.connectionsPerAddress spares other addresses and loopback", async () => {
  const room = new Room();
  await using world = await World.of(room, { limits: { connectionsPerAddress: 1 } });
  const neighbours = [[HERE, `::ffff:${HERE}`], ["2001:db8::1", "2001:db8:0:0:9::2"]];
  for (const [address, neighbour] of neighbours) {
    loiter(world, address);
    await assertFails(world.join({ address: neighbour }), "limit-exceeded", "PerAddress is 1");
  }
  for (const address of [THERE, "2001:db8:0:1::1", "127.0.0.1", "127.0.0.1"]) {
    await assertUndisturbed(world, room, await world.join({ address }));
  }
});

Deno.test("one address cannot fill the seats by dropping its links", async () => {
  await using world = await World.of(new Room(), { limits: { connectionsPerAddress: 2 } });
  const clients = [await world.join({ address: HERE }), await world.join({ address: HERE })];
  const reconnects = [await cutOff(world, clients[0]), await cutOff(world, clients[1])];
  await assertFails(world.join({ address: HERE }), "limit-exceeded", "PerAddress is 2");
  await world.join({ address: THERE });
  for (const reconnect of reconnects) reconnect();
  await world.sync(...clients);
});

Deno.test("links that are turned away are bounded too", async () => {
  await using world = await World.of(new Room(), { limits: { connections: 1 } });
  const crowd = upTo(300).map(() => loiter(world));
  await world.net.settle();
  const told = crowd.filter((state) => state()[1].includes("limits.connections"));
  assertEquals([told.length, crowd.filter((state) => state()[0]).length], [256, 299]);
});

Deno.test("beyond limits.handshakes the oldest goes, so silent peers lock nobody out", async () => {
  const room = new Room();
  await using world = await World.of(room, { limits: { handshakes: 3 } });
  const crowd = upTo(3).map(() => loiter(world));
  await world.net.settle();
  crowd.push(loiter(world), loiter(world));
  await assertUndisturbed(world, room, await world.join());
  assertEquals(crowd.map((state) => state()[0]), [true, true, true, false, false]);
  assertMatch(crowd[0]()[1], /limits.handshakes is 3/);
});

Deno.test("limits.handshakeTimeout ends a trickle, and a wait for authenticate", async () => {
  const authenticate = () => new Promise(() => {});
  const limits = { handshakeTimeout: 500 };
  await using world = await World.of(new Room(), { limits, authenticate });
  const link = world.dial();
  link.client.receive({ data() {}, closed() {} });
  for (const byte of PREAMBLE.subarray(0, 5)) {
    assertEquals(world.server!.stats.connections, 1);
    link.client.write(Uint8Array.of(byte));
    await world.net.advance(100);
  }
  assertEquals(world.server!.stats.connections, 0);
  await assertFails(world.join(), "timeout", "over 500 ms");
});

Deno.test("limits.rooms refuses a new room, unless an empty one can make way", async () => {
  await using world = await World.of(() => new Room(), { limits: { rooms: 2 } });
  const [first] = [await world.join({ room: "a" }), await world.join({ room: "b" })];
  await assertFails(world.join({ room: "c" }), "limit-exceeded", "limits.rooms is 2");
  await world.join({ room: "b" });
  await world.net.until(first.close());
  await world.join({ room: "c" });
  assertEquals((await world.server!.rooms()).map(({ name }) => name), ["b", "c"]);
});

Deno.test("limits.failedLogins bars an address for a minute, but not its members", async () => {
  let asked = 0;
  await using world = await World.of(new Room(), {
    limits: { failedLogins: 3 },
    authenticate: ({ token }) => (asked++, token === "good"),
  });
  const good = { address: HERE, token: "good" };
  const member = await world.join(good);
  for (const _ of upTo(3)) await assertFails(world.join({ address: HERE }), "unauthorized");
  await assertFails(world.join(good), "rate-limit", "wait a minute");
  assertEquals(asked, 4);
  await world.join({ ...good, address: THERE });
  world.path(member).link.cut();
  await world.net.until(member.sync(), 100);
  await world.net.advance(60_000);
  await world.join(good);
});

Deno.test("passwords guessed side by side get no more verdicts than the limit", async () => {
  const limits = { failedLogins: 3 };
  await using server = await serve(new Room(), { port: 0, password: "right", limits });
  const guess = async () => {
    await using rogue = await RawClient.connect(server.url, { login: { proof: "wrong" } });
    return rogue.farewell?.code;
  };
  const codes = await Promise.all(upTo(10).map(guess));
  assertEquals(codes.sort(), upTo(10).map((i) => i < 3 ? "bad-password" : "rate-limit"));
  await assertFails(connect(server.url, { password: "right", timeout: 30_000 }), "rate-limit");
});

Deno.test("very large logins count against their address as failures do", async () => {
  await using world = await World.of(new Room(), { limits: { failedLogins: 1 } });
  const schema = { properties: [["k".repeat(200_000), "any"]] };
  const codes = [];
  for (const address of [HERE, HERE, HERE, THERE]) {
    await using rogue = await RawClient.join(world, { login: { schema } }, world.dial({ address }));
    codes.push(rogue.farewell?.code);
  }
  assertEquals(codes, [undefined, "rate-limit", "rate-limit", undefined]);
  assert(await world.join({ address: THERE }));
});

Deno.test("tokens guessed side by side get no more verdicts than the limit", async () => {
  await using world = await World.of(new Room(), {
    limits: { failedLogins: 3 },
    authenticate: ({ token }): Promise<boolean> =>
      new Promise((resolve) => world.net.platform.after(+token!, () => resolve(token === "9"))),
  });
  const guesses = upTo(10).map((n) => world.open({ token: `${n}` }).catch(({ code }) => code));
  assertEquals(
    await world.net.until(Promise.all(guesses)),
    upTo(10).map((n) => n < 3 ? "unauthorized" : "rate-limit"),
  );
});

Deno.test("guesses at the admin password count, even where anyone may join", async () => {
  const limits = { failedLogins: 2 };
  await using server = await serve(new Room(), { port: 0, adminPassword: "root", limits });
  const codes = [];
  for (const proof of [undefined, undefined, "one", "two", "three"]) {
    await using rogue = await RawClient.connect(server.url, { login: { proof } });
    codes.push(rogue.farewell?.code ?? "in");
  }
  assertEquals(codes, ["in", "in", "in", "in", "rate-limit"]);
});
