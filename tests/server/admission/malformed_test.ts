import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { Room } from "../../../mod.ts";
import { concat } from "../../../src/base/writer.ts";
import { readClose } from "../../../src/wire/messages/downstream.ts";
import { FRAME, frameOf, Splitter } from "../../../src/wire/frame.ts";
import { handshakeFrame, PREAMBLE } from "../../../src/wire/handshake/handshake.ts";
import * as up from "../../../src/wire/messages/upstream.ts";
import { entry, RawClient } from "../../support/raw.ts";
import { World } from "../../support/world.ts";
import { assertUndisturbed, comings, keepingLogger, upTo } from "../support.ts";

const text = (string: string) => new TextEncoder().encode(string);
const raw = (type: number, ...bytes: number[]) =>
  frameOf(type, (writer) => writer.raw(Uint8Array.from(bytes)));
const HELLO = handshakeFrame("hello", { room: "" });
const EMIT = up.namedFrame("emit", entry("note", "hello"));

/** Opens a link and sends each part in its turn. Returns all that the server said. */
async function say(world: World, ...parts: Uint8Array[]): Promise<Uint8Array> {
  const link = world.dial();
  let closed = false;
  link.client.receive({ data() {}, closed: () => closed = true });
  for (const part of parts) {
    link.client.write(part);
    await world.net.settle();
  }
  assert(closed, "the link is still open");
  return link.recorded("down");
}

Deno.test("a bad opening closes that one link, with a named reason", async () => {
  const room = new Room();
  await using world = await World.of(room);
  const bystander = await world.join();
  const login = (json: string) => [PREAMBLE, HELLO, raw(FRAME.login, ...text(json))];
  const cases: [Uint8Array[], RegExp][] = [
    [[Uint8Array.of(0x16, 3, 1)], /^protocol-error .*does not speak propwire/],
    [[text("propwirx")], /^protocol-error .*does not speak propwire/],
    [[text("propwire\x02")], /^version-mismatch .*versions 1 and 2/],
    [[PREAMBLE, Uint8Array.of(0x81, 0x80, 0x10)], /^protocol-error .*limit of 262144/],
    [[PREAMBLE, Uint8Array.of(0)], /^protocol-error .*empty/],
    [[PREAMBLE, EMIT], /^protocol-error .*not expected/],
    [[PREAMBLE, raw(FRAME.hello, 0xff)], /^protocol-error .*UTF-8/],
    [[PREAMBLE, raw(FRAME.hello, ...text("null"))], /^protocol-error .*not a JSON object/],
    [[PREAMBLE, concat([HELLO, HELLO])], /^protocol-error .*not expected/],
    [[PREAMBLE, HELLO, HELLO], /^protocol-error .*not expected/],
    [[PREAMBLE, handshakeFrame("hello", { room: "x".repeat(257) })], /^no-such-room .*at most 256/],
    [
      [PREAMBLE, handshakeFrame("hello", { room: "", via: "192.0.2.1" })],
      /^unauthorized .*cluster/,
    ],
    [login('{"name":7}'), /^protocol-error .*bad "name"/],
    [login('{"name":"\\ud800"}'), /^protocol-error .*bad "name"/],
    [login('{"resume":{"id":-1}}'), /^protocol-error .*bad "resume"/],
    [
      login(`{"schema":${"[".repeat(7000)}${"]".repeat(7000)}}`),
      /^schema-mismatch .*cannot be read/,
    ],
  ];
  for (const [parts, expected] of cases) {
    let last!: Uint8Array;
    const answer = (await say(world, ...parts)).subarray(PREAMBLE.length);
    new Splitter(Infinity).push(answer, (frame) => Boolean(last = frame));
    const { code, message } = readClose(last);
    assertMatch(`${code} ${message}`, expected);
  }
  const page = new TextDecoder().decode(await say(world, text("GET / HTTP/1.1\r\n\r\n")));
  assertMatch(page, /^HTTP\/1.1 400 [^]*without web\(\)/);
  assertEquals(world.server!.stats.connections, 1);
  await assertUndisturbed(world, room, bystander);
});

Deno.test("a member that breaks the protocol is told why, and leaves alone", async () => {
  const room = new Room();
  const heard = comings(room);
  await using world = await World.of(room);
  const bystander = await world.join();
  const cases: [Uint8Array, string][] = [
    [raw(255), "type 255 was not expected"],
    [raw(FRAME.tick, 0), "not expected"],
    [HELLO, "not expected"],
    [Uint8Array.of(0x81, 0x80, 0x80, 0x04), "limit of 8388608"],
    [raw(FRAME.set, 9, 97), "ends too early"],
    [raw(FRAME.destroy, 1, 0xff, 0), "UTF-8"],
    [raw(FRAME.destroy, 0, ...upTo(9).map(() => 0xff)), "too large"],
    [up.propertyFrame("expect", "a", 0, entry("k", 1)), "type 96 was not expected"],
    [up.proposeFrame([up.proposeFrame([EMIT])]), "not expected"],
    [up.proposeFrame([EMIT, EMIT.subarray(0, 4)]), "ends too early"],
    [up.proposeFrame(upTo(10_001).map(() => EMIT)), "over 10000 steps"],
    [raw(FRAME.create, 0, 0, 0, 0xff, 0xff, 0x7f), "over 10000 properties"],
    [up.receiptFrame({ ping: 0, bytes: 1e9, received: 0 }), "bytes that it was not sent"],
    [up.receiptFrame({ ping: 0, bytes: 0, received: 1 }), "message that it was not sent"],
  ];
  for (const [bytes, message] of cases) {
    await using rogue = await RawClient.join(world);
    rogue.line.write(bytes);
    const farewell = await rogue.ended();
    assertEquals([farewell?.code, farewell?.temporary], ["protocol-error", false]);
    assertStringIncludes(farewell!.message, message);
    assertEquals(heard.at(-1), `leave ${rogue.id} protocol-error`);
  }
  await assertUndisturbed(world, room, bystander);
});

Deno.test("a frame that is cut short has no effect, and the log says what happened", async () => {
  const room = new Room();
  const heard = comings(room);
  const logger = keepingLogger();
  room.events.on("note", () => void heard.push("note"));
  await using world = await World.of(room, { logger });
  await using rogue = await RawClient.join(world);
  rogue.line.write(concat([EMIT, EMIT.subarray(0, -1)]));
  rogue.line.close();
  const { client } = world.dial();
  client.write(concat([PREAMBLE, HELLO.subarray(0, -1)]));
  client.close();
  await world.net.settle();
  assertEquals(heard, ["join 1", "note", "leave 1 connection-lost"]);
  assertEquals(logger.lines.filter((line) => /^warn .*inside a frame/.test(line)).length, 2);
});

Deno.test("clients cannot flood the log", async () => {
  const room = new Room();
  room.requests.handle("fail", () => {
    throw new Error("broken");
  });
  const logger = keepingLogger();
  const count = (level: string) => logger.lines.filter((line) => line.startsWith(level)).length;
  await using world = await World.of(room, { logger });
  await using rogue = await RawClient.join(world);
  const call = up.namedFrame("call", entry("fail", undefined));
  for (let i = 0; i < 150; i++) {
    rogue.send(call);
    await say(world, text("garbage"));
    await say(world, text("propwire\x02"));
  }
  assertEquals([count("error"), count("warn"), count("info")], [101, 101, 102]);
  assertEquals(logger.lines.filter((line) => line.includes("left out")).length, 3);
  await world.net.advance(10_000);
  await rogue.attempt(call);
  assertEquals(count("error"), 102);
});

Deno.test("a room's name cannot act as a format in an error line", async () => {
  const logger = keepingLogger();
  await using world = await World.of(() => Promise.reject(new Error("broken")), { logger });
  await using _rogue = await RawClient.join(world, { room: "%c" });
  assertStringIncludes(logger.lines[0], 'cannot open the room "\\u0025c"');
});
