import { assert, assertEquals } from "@std/assert";
import { CLOSE_DEADLINE, CLOSE_GRACE } from "../../src/base/link.ts";
import { StreamLink } from "../../src/transport/stream_link.ts";
import { VirtualNetwork } from "../support/virtual.ts";
import { bytesOf, Heard } from "./support.ts";

/** A stream that takes bytes only when told to. */
class Manual extends StreamLink {
  readonly calls: string[] = [];
  readonly take = this.wrote;

  protected transmit(bytes: Uint8Array): void {
    this.calls.push(new TextDecoder().decode(bytes));
  }

  protected shutdown(): void {
    this.calls.push("shutdown");
  }

  protected release(): void {}
}

Deno.test("a partial write is continued, and what queued up goes as one", () => {
  const link = new Manual("local", new VirtualNetwork().platform);
  for (const text of ["abc", "d", "ef"]) link.write(bytesOf(text));
  link.close();
  const buffered = [1, 2, 3].map((count) => (link.take(count), link.buffered));
  assertEquals(link.calls, ["abc", "bc", "def", "shutdown"]);
  assertEquals(buffered, [5, 3, 0]);
});

Deno.test("a close waits out the grace for a peer that takes nothing", async () => {
  const network = new VirtualNetwork();
  const link = new Manual("local", network.platform);
  const heard = new Heard(link);
  link.write(bytesOf("abc"));
  link.close();
  await network.until(() => heard.closes);
  assertEquals([network.platform.now(), network.pendingTimers], [CLOSE_GRACE, 0]);
});

Deno.test("a close waits for a slow peer, but only until the deadline", async () => {
  const network = new VirtualNetwork();
  const link = new Manual("local", network.platform);
  const heard = new Heard(link);
  link.write(new Uint8Array(1000));
  link.close();
  for (let time = 0; time < CLOSE_DEADLINE; time += 500) {
    assert(!heard.closes, `closed at ${time} ms`);
    link.take(1);
    await network.advance(500);
  }
  assertEquals([heard.closes, network.pendingTimers], [1, 0]);
});
