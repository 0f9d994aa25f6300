import { assertEquals, assertRejects, assertStringIncludes, assertThrows } from "@std/assert";
import { getEventListeners } from "node:events";
import { defineSchema, PropwireError, Room, t } from "../../../mod.ts";
import { namedFrame } from "../../../src/wire/messages/upstream.ts";
import { entry, RawClient } from "../../support/raw.ts";
import { World } from "../../support/world.ts";
import { assertFails, range, takeMessages, testEverywhere, testVirtually } from "../stage.ts";

const schema = defineSchema({ requests: { roll: { input: t.int(), output: t.int() } } });

/** A room whose requests "wait" stay open until the test answers them. */
function patientRoom(): { room: Room; open: ((output: unknown) => void)[] } {
  const room = new Room();
  const open: ((output: unknown) => void)[] = [];
  room.requests.handle("wait", () => new Promise((resolve) => open.push(resolve)));
  return { room, open };
}

testEverywhere("a request gets its handler's answer, and the handler its caller", async (start) => {
  const room = new Room({ schema });
  room.requests.handle("roll", (sides, member) => sides * 10 + member.id);
  const stage = await start(room);
  const clients = [await stage.join({ schema }), await stage.join({ schema })];
  const calls = clients.map((client) => client.requests.call("roll", 6));
  assertEquals(await stage.until(Promise.all(calls)), [61, 62]);
});

testEverywhere("replies out of order each find their caller", async (start) => {
  const { room, open } = patientRoom();
  const stage = await start(room);
  const client = await stage.join();
  const order: unknown[] = [];
  const calls = range(500).map((n) => client.requests.call("wait").finally(() => order.push(n)));
  await stage.until(() => open.length === 500);
  for (const n of range(500).reverse()) open[n](n);
  assertEquals(await stage.until(Promise.all(calls)), range(500));
  assertEquals(order, range(500).reverse());
});

testEverywhere("a request without a handler fails as no-handler", async (start) => {
  const room = new Room();
  const remove = room.requests.handle("roll", () => 1);
  assertThrows(() => room.requests.handle("roll", () => 2), TypeError, "has a handler already");
  remove();
  const stage = await start(room);
  const client = await stage.join();
  const call = () => stage.until(client.requests.call("roll"));
  assertStringIncludes(await assertFails(call(), "no-handler"), '"roll"');
  room.requests.handle("roll", () => 3);
  remove();
  assertEquals(await call(), 3);
});

testEverywhere("a caller reads a failure meant for it, and no other", async (start) => {
  const room = new Room();
  const faults = [
    new PropwireError("request-failed", "You have no dice"),
    new Error("secret"),
    new PropwireError("store-failed", "secret"),
  ];
  room.requests.handle("throw", (n) => {
    throw faults[n as number];
  });
  room.requests.handle("reject", (n) => Promise.reject(faults[n as number]));
  const stage = await start(room);
  const client = await stage.join();
  for (const name of ["throw", "reject"]) {
    const calls = range(3).map((n) => assertFails(client.requests.call(name, n), "request-failed"));
    const plain = `The request "${name}" failed on the server`;
    assertEquals(await stage.until(Promise.all(calls)), ["You have no dice", plain, plain]);
    assertEquals(stage.errors.splice(0), faults.slice(1));
  }
});

testEverywhere("an answer of the wrong type fails the request, and is reported", async (start) => {
  const room = new Room({ schema });
  room.requests.handle("roll", (n) => n === 0 ? 0.5 : Promise.resolve(0.5));
  const stage = await start(room);
  const client = await stage.join({ schema });
  for (const n of [0, 1]) {
    await assertFails(stage.until(client.requests.call("roll", n)), "request-failed");
    assertStringIncludes(takeMessages(stage.errors).join(), 'Cannot reply to "roll"');
  }
});

testEverywhere("a wrong name, input or option throws at the call", async (start) => {
  const room = new Room({ schema });
  const { requests } = await (await start(room as unknown as Room)).join();
  assertThrows(() => requests.call("rol", 1), TypeError, 'no request "rol"');
  assertThrows(() => requests.call("roll", "1"), TypeError, 'Cannot call "roll"');
  assertThrows(() => requests.call("roll", 1, { timeout: -1 }), TypeError, "timeout");
  assertThrows(() => room.requests.handle("rol" as "roll", () => 1), TypeError, '"rol"');
  assertThrows(() => room.requests.handle("roll", 1 as never), TypeError, "expected a function");
});

testEverywhere("a request times out or is aborted, and a late reply is dropped", async (start) => {
  const { room, open } = patientRoom();
  const stage = await start(room);
  const client = await stage.join();
  await assertFails(stage.until(client.requests.call("wait", 0, { timeout: 5 })), "timeout");
  const controller = new AbortController();
  const { signal } = controller;
  const aborted = client.requests.call("wait", 0, { signal });
  controller.abort("enough");
  assertEquals(await assertRejects(() => aborted), "enough");
  assertEquals(await assertRejects(() => client.requests.call("wait", 0, { signal })), "enough");
  const kept = client.requests.call("wait");
  await stage.sync(client);
  assertEquals(open.length, 3);
  open.forEach((answer, n) => answer(n));
  assertEquals(await stage.until(kept), 2);
});

Deno.test("a request waits ten seconds, unless told to wait for ever", async () => {
  const { room, open } = patientRoom();
  await using world = await World.of(room);
  const client = await world.join();
  const endless = client.requests.call("wait", 0, { timeout: Infinity });
  await assertFails(world.net.until(client.requests.call("wait")), "timeout");
  assertEquals(world.net.platform.now(), 10_000);
  await world.net.advance(100_000);
  open[0]("at last");
  assertEquals(await world.net.until(endless), "at last");
});

for (const side of ["client", "server"]) {
  // A server waits five seconds first, which only virtual time can spare.
  const test = side === "client" ? testEverywhere : testVirtually;
  test(`an open request fails as closed when the ${side} closes`, async (start) => {
    const { room, open } = patientRoom();
    const stage = await start(room);
    const client = await stage.join();
    const failed = assertFails(client.requests.call("wait"), "closed");
    await stage.until(() => open.length === 1);
    await stage.until((side === "client" ? client : stage).close());
    await stage.until(failed);
    open[0]("too late");
  });
}

Deno.test("a request made while the link is down for good rejects with a code", async () => {
  await using world = await World.of(patientRoom().room);
  const client = await world.join();
  world.path(client).down = true;
  world.path(client).link.cut();
  await world.net.until(() => client.status === "reconnecting");
  const [, message] = await world.net.until(Promise.all([
    assertFails(client.requests.call("wait"), "timeout"),
    assertFails(client.requests.call("wait", 0, { timeout: Infinity }), "closed"),
    assertFails(client.sync(), "closed"),
  ]));
  assertStringIncludes(message, "Could not resume within 60000 ms");
});

Deno.test("a request that breaks the schema fails without reaching a handler", async () => {
  const room = new Room({ schema });
  const inputs: number[] = [];
  room.requests.handle("roll", (sides) => inputs.push(sides));
  await using world = await World.of(room);
  const raw = await RawClient.join(world);
  const call = (...args: Parameters<typeof entry>) =>
    raw.attempt(namedFrame("call", entry(...args)));
  assertEquals(await call("other", 1), "no-handler");
  assertEquals(await call("roll", "six", t.string()), "request-failed");
  assertEquals(await call("roll", undefined), "request-failed");
  assertEquals(await call("roll", 6, t.int()), undefined);
  assertEquals(inputs, [6]);
});

Deno.test("a request that has settled leaves no listener on its signal", async () => {
  const room = new Room();
  room.requests.handle("ask", () => 1);
  await using world = await World.of(room);
  const { signal } = new AbortController();
  const reply = (await world.join()).requests.call("ask", 0, { signal });
  assertEquals(getEventListeners(signal, "abort").length, 1);
  await world.net.until(reply);
  assertEquals(getEventListeners(signal, "abort").length, 0);
});
