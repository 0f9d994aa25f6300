import {
  assertEquals,
  assertLess,
  assertMatch,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { type Client, type Limits, Room, serve } from "../../mod.ts";
import * as up from "../../src/wire/messages/upstream.ts";
import { entry, RawClient } from "../support/raw.ts";
import { World } from "../support/world.ts";
import { assertFails, assertUndisturbed, upTo } from "./support.ts";

const set = (key: string, value: unknown) => up.propertyFrame("set", "a", 0, entry(key, value));
const create = (id: string) => up.createFrame(id, 0, undefined, []);
const emit = (name: string, value: unknown) => up.namedFrame("emit", entry(name, value));

async function worldWith(limits: Partial<Limits>): Promise<[World, Room]> {
  const room = new Room({ writes: "anyone" });
  room.model.create("a", { k: 0 });
  return [await World.of(room, { limits }), room];
}

const LONG = "x".repeat(100);

// The limit, what its error says, the frames that break it, and the calls that would.
const CASES: [Partial<Limits>, RegExp, Uint8Array[], ((client: Client) => unknown)[]][] = [
  [{ valueBytes: 100 }, /limits.valueBytes is 100/, [set("k", LONG), emit("e", LONG)], [
    (client) => client.model.set("a", "k", LONG),
    (client) => client.events.emit("e", LONG),
    (client) => client.requests.call("r", LONG),
    (client) => client.propose((draft) => draft.set("a", "k", LONG)),
  ]],
  [{ nesting: 2 }, /nested at most 2/, [set("k", [[[]]]), emit("e", { a: [{}] })], [
    (client) => client.model.create("b", { k: [[[]]] }),
  ]],
  [{ idLength: 99 }, /limits.idLength is 99/, [create(LONG)], [
    (client) => client.model.create(LONG),
  ]],
  [{ keyLength: 99 }, /limits.keyLength is 99/, [set(LONG, 1), emit(LONG, 1)], [
    (client) => client.model.set("a", LONG, 1),
    (client) => client.events.emit(LONG, 1),
  ]],
  [{ objects: 1 }, /limits.objects is 1/, [create("b"), up.proposeFrame([create("b")])], [
    (client) => client.model.create("b"),
  ]],
];

for (const [limits, message, frames, calls] of CASES) {
  const [name] = Object.keys(limits);
  Deno.test(`limits.${name} throws at the call, and denies a client that ignores it`, async () => {
    const [made, room] = await worldWith(limits);
    await using world = made;
    const client = await world.join();
    for (const call of calls) {
      assertMatch(assertThrows(() => call(client), RangeError).message, message);
    }
    await using rogue = await RawClient.join(world);
    for (const frame of frames) assertMatch(await rogue.attempt(frame) ?? "accepted", message);
    assertEquals(room.model.toJSON(), { a: { k: 0 } });
    await assertUndisturbed(world, room, client);
  });
}

for (const limits of [{ roomBytes: 200 }, { keys: 1 }]) {
  const [name] = Object.keys(limits);
  Deno.test(`a write beyond limits.${name} is denied by name, and undone`, async () => {
    const [made, room] = await worldWith(limits);
    await using world = made;
    const client = await world.join();
    const reasons: string[] = [];
    client.on("denied", (_, reason) => void reasons.push(reason));
    client.model.set("a", "more", LONG);
    client.model.create("b", { more: LONG });
    const proposal = client.propose((draft) => {
      draft.set("a", "k", 1);
      draft.set("a", "more", LONG);
    });
    reasons.push((await world.net.until(proposal)).reason!);
    assertEquals(reasons.map((reason) => reason.includes(`limits.${name}`)), [true, true, true]);
    assertEquals(room.model.toJSON(), { a: { k: 0 } });
    await assertUndisturbed(world, room, client);
  });
}

Deno.test("limits.frameBytes throws at the call, and closes a client that ignores it", async () => {
  const [made, room] = await worldWith({ frameBytes: 256 });
  await using world = made;
  const client = await world.join();
  const big = LONG.repeat(3);
  assertThrows(() => client.model.set("a", "k", big), RangeError, "limits.frameBytes is 256");
  const proposal = client.propose((draft) => upTo(3).forEach(() => draft.set("a", "k", LONG)));
  await assertRejects(() => proposal, RangeError, "limits.frameBytes");
  await using rogue = await RawClient.join(world);
  rogue.line.write(set("k", big).subarray(0, 2));
  assertStringIncludes((await rogue.ended())!.message, "limit of 256 bytes");
  await assertUndisturbed(world, room, client);
});

Deno.test("many values within their limit cannot add up to a flood of items", async () => {
  const [made, room] = await worldWith({ frameBytes: 16_000, valueBytes: 4000 });
  await using world = made;
  await using rogue = await RawClient.join(world);
  const items = upTo(300).map(() => ({}));
  const props = (count: number) => upTo(count).map((i) => entry(`k${i}`, items));
  const steps = (count: number) => upTo(count).map(() => emit("e", items));
  for (const frame of [up.createFrame("b", 0, undefined, props(4)), up.proposeFrame(steps(4))]) {
    assertMatch(await rogue.attempt(frame) ?? "accepted", /too many items for limits.frameBytes/);
  }
  assertMatch(await rogue.attempt(emit("e", upTo(501))) ?? "accepted", /too many items/);
  assertEquals(await rogue.attempt(up.createFrame("b", 0, undefined, props(3))), undefined);
  assertEquals(room.model.size, 2);
});

Deno.test("keys that look like large indices take no more memory than others", async () => {
  const [made, room] = await worldWith({});
  await using world = made;
  await using rogue = await RawClient.join(world);
  const before = Deno.memoryUsage().heapUsed;
  assertEquals(await rogue.attempt(set("k", upTo(10_000).map(() => ({ 1000: 0 })))), undefined);
  assertLess(Deno.memoryUsage().heapUsed - before, 60e6);
  assertEquals((room.model.get("a")!.get("k") as unknown[])[0], { 1000: 0 });
});

Deno.test("limits.roomBytes counts what small containers cost in memory", async () => {
  const [made] = await worldWith({ roomBytes: 100_000 });
  await using world = made;
  await using rogue = await RawClient.join(world);
  const reason = await rogue.attempt(set("k", upTo(1000).map(() => [0])));
  assertMatch(reason ?? "accepted", /limits.roomBytes/);
});

Deno.test("a name beyond limits.nameLength is refused", async () => {
  const [made] = await worldWith({ nameLength: 16 });
  await using world = made;
  await assertFails(world.join({ name: "n".repeat(17) }), "limit-exceeded", "at most 16");
  await world.join({ name: "n".repeat(16) });
});

Deno.test("a limit that is misspelt or out of range stops the start", async () => {
  const start = (limits: object) => serve(new Room(), { port: 0, limits });
  await assertRejects(() => start({ framebytes: 1000 }), TypeError, 'no limit "framebytes"');
  for (const frameBytes of [0, 1000.5, NaN, Infinity, "1000"]) {
    await assertRejects(() => start({ frameBytes }), RangeError, "limits.frameBytes");
  }
});
