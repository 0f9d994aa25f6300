import { assertEquals, assertLess } from "@std/assert";
import { Room } from "../../../mod.ts";
import { concat } from "../../../src/base/writer.ts";
import { FRAME, frameOf, typeOf } from "../../../src/wire/frame.ts";
import { momentFrame, NO_MOMENT, PROBE } from "../../../src/wire/time.ts";
import { SYNC } from "../../../src/wire/messages/upstream.ts";
import { RawClient } from "../../support/raw.ts";
import { World } from "../../support/world.ts";

const TIMED = { login: { features: ["time"] } };
const MOMENT = momentFrame({ time: 1, tick: 1, shown: 0 }, NO_MOMENT);
const momentOf = (...bytes: number[]) =>
  frameOf(FRAME.moment, (writer) => bytes.forEach((byte) => writer.byte(byte)));
const clocksOf = (raw: RawClient) => raw.frames.filter((f) => typeOf(f) === FRAME.clock).length;

Deno.test("a malformed or flooding probe or moment ends that link alone, with a reason", async () => {
  const padded = frameOf(FRAME.probe, (writer) => writer.text("x".repeat(500_000)));
  const cases: [string, Uint8Array[], string][] = [
    ["an empty moment", [momentOf(), SYNC], "protocol-error"],
    ["half a moment", [momentOf(2), SYNC], "protocol-error"],
    ["a moment with more", [momentOf(2, 2, 2, 2), SYNC], "protocol-error"],
    ["half a foresight", [frameOf(FRAME.foresight, (w) => w.uint(1)), SYNC], "protocol-error"],
    [
      "a long foresight",
      [momentFrame({ ...NO_MOMENT, foreseen: Array(17).fill(1) }, NO_MOMENT)],
      "protocol-error",
    ],
    ["an endless number", [momentOf(...Array(20).fill(255)), SYNC], "protocol-error"],
    ["moments with no message", [MOMENT, PROBE, MOMENT], "protocol-error"],
    ["a flood of moments", Array(200_000).fill(concat([MOMENT, SYNC])), "rate-limit"],
    ["a flood of probes", Array(5000).fill(PROBE), "rate-limit"],
    ["a padded probe", [padded], "rate-limit"],
  ];
  await using world = await World.of(new Room());
  const bystander = await world.join();
  for (const [name, frames, code] of cases) {
    await using raw = await RawClient.join(world, TIMED);
    raw.line.write(concat(frames));
    assertEquals((await raw.ended())?.code, code, name);
    assertLess(clocksOf(raw), 1000, name);
  }
  await world.sync(bystander);
  assertEquals(world.path(bystander).links.length, 1);
});

Deno.test("a client that has not named the feature may not use its frames", async () => {
  await using world = await World.of(new Room());
  for (const frame of [PROBE, MOMENT]) {
    await using raw = await RawClient.join(world);
    raw.line.write(frame);
    assertEquals([(await raw.ended())?.code, clocksOf(raw)], ["protocol-error", 0]);
  }
});

Deno.test("the probes of a client that reads nothing pile up no answers", async () => {
  const room = new Room();
  await using world = await World.of(room, { limits: { backlogBytes: 65_536 } });
  const link = world.dial();
  await using raw = await RawClient.join(world, TIMED, link);
  link.stall("down");
  room.model.create("large", { text: "x".repeat(70_000) });
  await world.net.advance(40);
  const { buffered } = link.server;
  for (let i = 0; i < 1000; i++) {
    raw.line.write(PROBE);
    await world.net.advance(3);
  }
  assertEquals(room.members.get(raw.id)!.connected, true);
  assertEquals(link.server.buffered, buffered);
  link.release("down");
  await world.net.until(() => clocksOf(raw) > 0);
});
