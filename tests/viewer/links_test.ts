import { assert, assertEquals, assertLess } from "@std/assert";
import type { ServeOptions } from "../../mod.ts";
import { openSpectator } from "../../src/viewer/spectator.ts";
import { FRAME, frameOf } from "../../src/wire/frame.ts";
import { handshakeFrame, PREAMBLE } from "../../src/wire/handshake/handshake.ts";
import { receiptFrame } from "../../src/wire/messages/upstream.ts";
import type { VirtualPair } from "../support/virtual.ts";
import { World } from "../support/world.ts";
import { holds, rolling, schema, xOf } from "./support.ts";

async function watched(options?: ServeOptions) {
  const room = rolling({ spectators: {} }), world = await World.of(room, options);
  let link!: VirtualPair;
  const routes = world.routesOver(() => (link = world.dial()).client, "");
  const opening = openSpectator(routes, { schema, reconnect: false }, world.net.platform);
  return { room, world, viewer: await world.net.until(opening), link };
}

Deno.test("a slow spectator is sent the present in place of its backlog", async () => {
  const { room, world, viewer, link } = await watched({ limits: { backlogBytes: 65_536 } });
  await using _ = world;
  room.on("tick", () => room.model.set("ball", "note", `${xOf(room)! % 10}`.repeat(10_000)));
  link.stall("down");
  await world.net.advance(4000);
  assertLess(link.server.buffered, 100_000);
  link.release("down");
  await world.net.advance(120);
  assertEquals(viewer.model.toJSON(), room.model.toJSON());
  assertLess(link.recorded("down").length, 170_000);
  await world.net.until(viewer.close());
});

Deno.test("a silent spectator loses its place", async () => {
  const { room, world, viewer, link } = await watched();
  await using _ = world;
  await world.net.advance(30_000);
  assertEquals(room.spectators, 1);
  link.silence();
  await world.net.advance(8100);
  assertEquals([room.spectators, viewer.status], [0, "closed"]);
});

Deno.test("a spectator that sends anything but due receipts is closed", async () => {
  const receipt = (bytes: number) => receiptFrame({ ping: 0, bytes, received: 0 });
  const cases = [
    [[frameOf(FRAME.sync)], "protocol-error"],
    [[frameOf(FRAME.receipt, (writer) => writer.raw(new Uint8Array(100)))], "protocol-error"],
    [[receipt(1e9)], "protocol-error"],
    [Array(100).fill(receipt(0)), "rate-limit"],
  ] as const;
  for (const [frames, reason] of cases) {
    const { room, world, viewer, link } = await watched();
    await using _ = world;
    for (const frame of frames) link.client.write(frame);
    assertEquals([(await world.net.until(viewer.closed)).reason, room.spectators], [reason, 0]);
  }
});

Deno.test("a resume in a spectator's login does not get it past authenticate", async () => {
  await using world = await World.of(rolling({ spectators: {} }), { authenticate: () => false });
  const link = world.dial(), resume = { id: 1, secret: "", epoch: "", received: 0 };
  link.client.receive({ data() {}, closed() {} });
  link.client.write(PREAMBLE);
  link.client.write(handshakeFrame("hello", { room: "", spectate: true }));
  await world.net.advance(50);
  link.client.write(handshakeFrame("login", { resume, features: ["motion", "patches", "shapes"] }));
  await world.net.advance(50);
  assert(holds(link.recorded("down"), "unauthorized") && !holds(link.recorded("down"), "ball"));
});
