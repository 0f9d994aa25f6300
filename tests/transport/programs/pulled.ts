// What can befall a socket that is read at the tick, on whichever runtime runs this. It prints the
// way in use, and then a line for each case that holds.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import net from "node:net";
import type { Link } from "../../../src/base/link.ts";
import { socketAccess } from "../../../src/transport/direct/access.ts";
import { listenTcp } from "../../../src/transport/listen.ts";
import { until } from "../../support/wait.ts";

const { way, descriptorOf } = await socketAccess();
console.log(way);

const pattern = (length: number) =>
  Buffer.from(Uint8Array.from({ length }, (_, i) => i * 31 % 251));

/** A link that waits for its next pull, and the socket at its other end. */
async function parked(hostname = "127.0.0.1") {
  let accepted: Link | undefined;
  const listener = await listenTcp(
    { hostname, port: 0, descriptorOf },
    (link) => accepted = link,
    assert.ifError,
  );
  const peer = net.connect({ host: hostname, port: listener.port, noDelay: true }).on(
    "error",
    () => {},
  );
  const link = await until(() => accepted);
  await listener.close();
  const heard = {
    chunks: [] as Uint8Array[],
    length: 0,
    closed: false,
    error: undefined as unknown,
  };
  link.receive({
    data: (bytes) => heard.length += heard.chunks[heard.chunks.push(bytes) - 1].length,
    closed: (error) => Object.assign(heard, { closed: true, error }),
  });
  for (let sent = 1; sent <= 5; sent++) {
    await new Promise((written) => peer.write("x", written));
    link.pull!();
    await until(() => heard.length === sent);
  }
  heard.length = heard.chunks.length = 0;
  const pulledUntil = (done: () => unknown) => until(() => done() || void link.pull!());
  return { link, peer, heard, pulledUntil, bytes: () => Buffer.concat(heard.chunks) };
}

const CASES: Record<string, () => Promise<void>> = {
  async "input waits for the pull, over IPv4 and IPv6"() {
    const hasIpv6 = await new Promise((resolve) => {
      const server = net.createServer().on("error", () => resolve(false));
      server.listen(0, "::1", () => server.close(() => resolve(true)));
    });
    for (const hostname of hasIpv6 ? ["127.0.0.1", "::1"] : ["127.0.0.1"]) {
      const { link, peer, heard, pulledUntil } = await parked(hostname), other = await parked();
      await new Promise((written) => peer.write("a", written));
      // What another link was sent later has been delivered, so the runtime has had its chance.
      other.link.stopPulling!();
      other.peer.write("b");
      await until(() => other.heard.length === 1);
      assert.equal(heard.length, 0);
      await pulledUntil(() => heard.length === 1);
      for (const end of [link, other.link]) end.abort();
      for (const end of [peer, other.peer]) end.destroy();
    }
  },
  async "a quiet link goes back to events"() {
    const { link, peer, heard } = await parked();
    await until(() => !link.pull!());
    peer.write("a");
    await until(() => heard.length === 1);
    link.abort();
    peer.destroy();
  },
  async "a receiver can have its link wait again, which loses nothing"() {
    const { link, peer, pulledUntil } = await parked(), other = await parked();
    let text = "";
    link.receive({ data: (bytes) => (text += Buffer.from(bytes), link.awaitPull!()), closed() {} });
    link.stopPulling!();
    other.link.stopPulling!();
    peer.write("a");
    await until(() => text === "a");
    await new Promise((written) => peer.write("b", written));
    other.peer.write("c");
    await until(() => other.heard.length === 1);
    assert.equal(text, "a");
    await pulledUntil(() => text === "ab");
    for (const end of [link, other.link]) end.abort();
    for (const end of [peer, other.peer]) end.destroy();
  },
  async "a reset ends the link with the system's error"() {
    const { peer, heard, pulledUntil } = await parked();
    await once(peer.resetAndDestroy(), "close");
    await pulledUntil(() => heard.closed);
    assert.equal((heard.error as { code?: string } | undefined)?.code, "ECONNRESET");
  },
  async "a flood needs one pull, and arrives in order"() {
    const { link, peer, heard, bytes } = await parked(), flood = pattern(3_000_000);
    await new Promise((written) => peer.write(flood.subarray(0, 10_000), written));
    peer.write(flood.subarray(10_000));
    link.pull!();
    await until(() => heard.length === flood.length);
    assert(bytes().equals(flood));
    link.abort();
    peer.destroy();
  },
  async "last words come before the end"() {
    const { peer, heard, pulledUntil, bytes } = await parked();
    peer.end("bye");
    await pulledUntil(() => heard.closed);
    assert.deepEqual([bytes().toString(), heard.error], ["bye", undefined]);
    peer.destroy();
  },
  async "a peer that is gone ends the link, while it is read and written"() {
    const { link, peer, heard, pulledUntil } = await parked();
    peer.pause();
    link.write(pattern(100));
    peer.destroy();
    await pulledUntil(() => heard.closed || link.write(pattern(100)));
  },
  async "writes that the system takes in part keep their order"() {
    const { link, peer } = await parked(), all = pattern(12_000_000), got: Buffer[] = [];
    for (let at = 0; at < all.length; at += 100_000) link.write(all.subarray(at, at + 100_000));
    assert(link.buffered > 0);
    link.close();
    await once(peer.on("data", (chunk: Buffer) => got.push(chunk)), "end");
    assert(Buffer.concat(got).equals(all));
    peer.destroy();
  },
  async "a closed link does not touch the socket that gets its number"() {
    const old = await parked();
    old.link.abort();
    old.peer.destroy();
    await until(() => old.heard.closed);
    const { link, peer, heard, pulledUntil } = await parked();
    await new Promise((written) => peer.write("a", written));
    assert.equal(old.link.pull!(), false);
    old.link.stopPulling!();
    old.link.write(Buffer.from("old"));
    await pulledUntil(() => heard.length === 1);
    link.write(Buffer.from("new"));
    assert.equal(`${await once(peer, "data")}`, "new");
    assert.equal(old.heard.length, 0);
    link.abort();
    peer.destroy();
  },
};

for (const [name, run] of Object.entries(CASES)) {
  await run();
  console.log(`ok: ${name}`);
}
