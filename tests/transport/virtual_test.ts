import { assertEquals, assertGreater, assertNotEquals, assertRejects } from "@std/assert";
import { CLOSE_GRACE } from "../../src/base/link.ts";
import { type PairOptions, VirtualNetwork } from "../support/virtual.ts";
import { bytesOf, Heard } from "./support.ts";

function setUp(options?: PairOptions, seed = 1) {
  const network = new VirtualNetwork(seed);
  const pair = network.pair(options);
  return { network, pair, up: new Heard(pair.server), down: new Heard(pair.client) };
}

Deno.test("virtual timers run in order, with microtasks between them", async () => {
  const network = new VirtualNetwork();
  const { after, now } = network.platform;
  const log: string[] = [];
  after(20, () => log.push(`c${now()}`));
  after(10, () => queueMicrotask(() => log.push(`a${now()}`)));
  after(10, () => log.push(`b${now()}`));
  after(15, () => log.push("cancelled"))();
  after(31, () => log.push("early"));
  await network.advance(30);
  assertEquals([log, now(), network.pendingTimers], [["a10", "b10", "c20"], 30, 1]);
});

Deno.test("until passes on a promise's outcome, and gives up at its limit", async () => {
  const network = new VirtualNetwork();
  const { after, now } = network.platform;
  assertEquals(await network.until(new Promise((resolve) => after(7, () => resolve("x")))), "x");
  await assertRejects(() => network.until(Promise.reject(new Error("no"))), Error, "no");
  await assertRejects(() => network.until(() => false, 50), Error, "50 virtual ms");
  assertEquals(now(), 57);
});

Deno.test("a seed decides where writes are split", async () => {
  const text = "abcdefghij".repeat(10);
  const [first, again, other] = await Promise.all([1, 1, 2].map(async (seed) => {
    const { network, pair, up } = setUp({ split: true, latency: 5 }, seed);
    for (let i = 0; i < 5; i++) pair.client.write(bytesOf(text));
    await network.until(() => up.text === text.repeat(5));
    assertEquals([network.platform.now(), pair.writes("up"), pair.writes("down")], [5, 5, 0]);
    assertEquals(pair.recorded("up"), bytesOf(up.text));
    return up.chunks.map((chunk) => chunk.length);
  }));
  assertGreater(first.length, 5);
  assertEquals(first, again);
  assertNotEquals(first, other);
});

Deno.test("a virtual link can be cut after any byte", async () => {
  for (let count = 0; count <= 6; count++) {
    const { network, pair, up, down } = setUp({ split: true }, count);
    pair.cutAfter("down", count);
    for (const text of ["abc", "def"]) pair.server.write(bytesOf(text));
    await network.settle();
    assertEquals(down.text, "abcdef".slice(0, count));
    assertEquals([up.error?.message, down.closes], ["The link was cut", 1]);
  }
});

Deno.test("stalled bytes count as buffered, and a close waits behind them", async () => {
  const { network, pair, up, down } = setUp();
  pair.stall("down");
  pair.server.write(bytesOf("abc"));
  pair.server.close();
  await network.advance(100);
  assertEquals([pair.server.buffered, down.text, down.closes], [3, "", 0]);
  pair.release("down");
  await network.settle();
  assertEquals([pair.server.buffered, down.text, down.closes, up.closes], [0, "abc", 1, 1]);
  assertEquals(network.pendingTimers, 0);
});

Deno.test("a silent link carries neither bytes nor a close", async () => {
  const { network, pair, up, down } = setUp({ latency: 5 });
  pair.client.write(bytesOf("abc"));
  pair.silence();
  pair.client.close();
  await network.advance(2 * CLOSE_GRACE);
  assertEquals([up.text, up.closes, down.closes], ["", 0, 1]);
});
