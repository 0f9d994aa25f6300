import { assert, assertEquals, assertLess, assertRejects } from "@std/assert";
import { PropwireError, Room } from "../../../mod.ts";
import { giveOrder } from "../../../src/cli/shared/order.ts";
import {
  type Order,
  PATIENCE,
  takenFrame,
  WINDOW_BYTES,
} from "../../../src/wire/handshake/admin_link.ts";
import { readClose } from "../../../src/wire/messages/downstream.ts";
import { FRAME, typeOf } from "../../../src/wire/frame.ts";
import { FramedLink } from "../../../src/wire/framed_link.ts";
import { handshakeFrame, PREAMBLE, readHandshake } from "../../../src/wire/handshake/handshake.ts";
import { proverFor } from "../../../src/wire/handshake/password.ts";
import { World } from "../../support/world.ts";
import { plainStore, serveRooms, write } from "./support.ts";

/** Sends a login with an order to a server with one large room, and takes nothing of the answer. */
async function ordered(world: World, order: unknown, password?: string) {
  const records = [new Uint8Array(4 * WINDOW_BYTES)];
  const store = {
    ...plainStore(new Map([["hall", records]])),
    readRoom: async () => await records,
  };
  await world.serve(() => new Room(), { store, adminPassword: "root" });
  const frames: Uint8Array[] = [];
  const link = world.dial().client;
  const framed = new FramedLink(link, { frame: (it) => frames.push(it), broken() {}, closed() {} });
  link.receive(framed);
  framed.write(PREAMBLE);
  framed.write(handshakeFrame("hello", { room: "", admin: true }));
  await world.net.advance(100);
  const { salt, nonce } = readHandshake("challenge", frames.pop()!);
  const adminProof = password && await (await proverFor(password, salt!))(nonce!);
  framed.write(handshakeFrame("login", { order, adminProof }));
  await world.net.until(() => frames.length > 0);
  await world.net.advance(100);
  const refusal = () => typeOf(frames.at(-1)!) === FRAME.close && readClose(frames.at(-1)!).code;
  return { framed, frames, refusal };
}

Deno.test("an order needs the admin password, and has to be known", async () => {
  const cases = [
    [{ do: "backup" }, undefined, "unauthorized"],
    [{ do: "backup" }, "guess", "bad-password"],
    [{ do: "delete" }, "root", "unsupported"],
    [null, "root", "unsupported"],
  ] as const;
  for (const [order, password, code] of cases) {
    await using world = new World();
    const { frames, refusal } = await ordered(world, order, password);
    assertEquals([frames.length, refusal()], [1, code]);
  }
});

Deno.test("a backup waits for its reader, and gives up on one that takes nothing", async () => {
  await using world = new World();
  const { framed, refusal } = await ordered(world, { do: "backup" }, "root");
  await world.net.advance(PATIENCE - 1000);
  assert(framed.open);
  assertLess(framed.traffic.bytesReceived, 1.1 * WINDOW_BYTES);
  await world.net.advance(2000);
  assertEquals([refusal(), framed.open], ["too-slow", false]);
});

Deno.test("a reader cannot take more than it was sent", async () => {
  await using world = new World();
  const { framed, refusal } = await ordered(world, { do: "backup" }, "root");
  framed.write(takenFrame(10 * WINDOW_BYTES));
  await world.net.advance(100);
  assertEquals(refusal(), "protocol-error");
});

Deno.test("an order passes authenticate, and makes no room", async () => {
  const authenticate = ({ token }: { token?: string }) => token !== "stranger";
  await using server = await serveRooms({ adminPassword: "root", authenticate });
  await write(server, "hall", 1);
  const give = (order: Order, token?: string) =>
    Array.fromAsync(giveOrder(`${server.url}/other`, { adminPassword: "root", token }, order));
  await assertRejects(() => give({ do: "rooms" }, "stranger"), PropwireError, "check its token");
  const listed = await give({ do: "rooms" });
  assertEquals(listed.map(({ room, members }) => [room, members]), [["hall", 1]]);
  await assertRejects(() => give({ do: "backup" }), PropwireError, "has no store");
});
