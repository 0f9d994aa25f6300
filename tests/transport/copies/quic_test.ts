import { assert, assertEquals, assertRejects } from "@std/assert";
import { X509Certificate } from "node:crypto";
import { connect, Room, serve } from "../../../mod.ts";
import type { Link } from "../../../src/base/link.ts";
import { connect as connectPage } from "../../../src/browser/mod.ts";
import {
  readDatagram,
  SEND,
  writeCopy,
  writeWish,
} from "../../../src/transport/copies/datagram.ts";
import { serverCertificateHashes } from "../../../src/transport/quic/hashes.ts";
import { listenQuic } from "../../../src/transport/quic/quic.ts";
import { nextTurn } from "../../../src/transport/turn.ts";
import { ca, cert, elsewhere, key } from "../../support/certificates.ts";
import { UdpRelay } from "../../support/udp_relay.ts";
import { PATIENT, until } from "../../support/wait.ts";
import { assertEchoes, assertFails, bytesOf, echo, Heard, OPTIONS, rethrow } from "../support.ts";

const hashOf = (pem: string) => new X509Certificate(pem).fingerprint256;

/** A server's link, and its peer as a bare connection that has written ">". */
async function bare(protocol: string) {
  const accepted = Promise.withResolvers<Link>();
  const listener = await listenQuic({ ...OPTIONS, cert, key }, accepted.resolve, rethrow);
  const endpoint = new Deno.QuicEndpoint({ hostname: "127.0.0.1" });
  const { hostname, port } = listener;
  const options = { hostname, port, endpoint, caCerts: [ca], alpnProtocols: [protocol] };
  const conn = await Deno.connectQuic(options);
  const writer = (await conn.createBidirectionalStream()).writable.getWriter();
  await writer.write(bytesOf(">"));
  const link = await accepted.promise;
  return {
    conn,
    link,
    heard: new Heard(link),
    write: (text: string) => writer.write(bytesOf(text)),
    copy: (offset: number, text: string) =>
      conn.sendDatagram(writeCopy({ sequence: 0, time: 0, offset, bytes: bytesOf(text) })),
    async [Symbol.asyncDispose]() {
      link.abort();
      endpoint.close();
      await listener.close();
    },
  };
}

Deno.test("QUIC: a link takes whichever copy is first, among datagrams that make no sense", async () => {
  await using peer = await bare("propwire-copies");
  for (const junk of [[], [0], [9, 9, 9], [1, 200]]) {
    await peer.conn.sendDatagram(Uint8Array.from(junk));
  }
  await peer.copy(1, "!".repeat(1101));
  await peer.copy(4, "def");
  await peer.copy(2 ** 50, "never");
  await peer.copy(0, ">abcd");
  await until(() => peer.heard.length >= 7);
  await peer.copy(1, "abc");
  await peer.write("abcdefg");
  await until(() => peer.heard.length >= 8);
  assertEquals(peer.heard.text, ">abcdefg");
});

Deno.test("QUIC: a link copies what it writes once the peer wishes", async () => {
  await using peer = await bare("propwire-copies");
  await peer.conn.sendDatagram(writeWish({ ask: SEND, losing: false }));
  await peer.copy(1, "a");
  await until(() => peer.heard.length === 2);
  peer.link.write(bytesOf("tick"));
  const copy = await until(async () => {
    const read = readDatagram(await peer.conn.readDatagram())!;
    return "bytes" in read ? read : undefined;
  });
  assertEquals([copy.offset, [...copy.bytes]], [0, [...bytesOf("tick")]]);
});

Deno.test("QUIC: a peer that did not name copies has its datagrams ignored", async () => {
  await using peer = await bare("propwire");
  await peer.copy(1, "copy");
  await peer.write("real");
  await until(() => peer.heard.length >= 5);
  assertEquals(peer.heard.text, ">real");
});

Deno.test("QUIC: a flood of empty datagrams ends its link, with copies or without", async () => {
  for (const protocol of ["propwire-copies", "propwire"]) {
    await using peer = await bare(protocol);
    for (let i = 0; i < 100_000 && !peer.heard.closes; i++) {
      await peer.conn.sendDatagram(new Uint8Array(0)).catch(() => {});
      if (i % 1000 === 0) await new Promise<void>(nextTurn);
    }
    await until(() => peer.heard.closes);
  }
});

Deno.test("WebTransport: a link takes every copy of a burst, among empty datagrams", async () => {
  const accepted = Promise.withResolvers<Link>();
  const options = { ...OPTIONS, cert, key, webTransport: true };
  const listener = await listenQuic(options, accepted.resolve, rethrow);
  const session = new WebTransport(`https://127.0.0.1:${listener.port}`, {
    serverCertificateHashes: serverCertificateHashes(hashOf(cert)),
  });
  session.closed.catch(() => {});
  await session.createBidirectionalStream();
  const link = await accepted.promise, heard = new Heard(link);
  const writer = session.datagrams.writable.getWriter(), text = "abcdefghij".repeat(30);
  for (let offset = 0; offset < text.length; offset++) {
    await writer.write(new Uint8Array(0));
    await writer.write(writeCopy({ sequence: 0, time: 0, offset, bytes: bytesOf(text[offset]) }));
  }
  await until(() => heard.text === text);
  session.close();
  link.abort();
  await listener.close();
});

Deno.test("QUIC: hashes trust the certificates that have them, and no others", async () => {
  await using server = await serve(new Room(), { port: 0, quic: elsewhere });
  const url = `quic://127.0.0.1:${server.port}`, hash = hashOf(elsewhere.cert);
  for (const hashes of [hash, [hashOf(cert), hash.replaceAll(":", "").toLowerCase()]]) {
    await using client = await connect(url, { ...PATIENT, tls: { hashes } });
    assertEquals(client.status, "connected");
  }
  const tls = { ca, hashes: hashOf(cert) };
  await assertFails(connect(url, { ...PATIENT, tls }), "insecure", "hashes");
});

Deno.test("hashes that are malformed, or that no link would check, are refused", async () => {
  for (const hashes of ["", [], "ab".repeat(31), "xy".repeat(32), [new Uint8Array(32)]]) {
    const tls = { hashes: hashes as string };
    await assertRejects(() => connect("quic://127.0.0.1:1", { tls }), TypeError, "64 hexadecimal");
  }
  const tls = { hashes: hashOf(cert) };
  await assertRejects(() => connect("tls://127.0.0.1:1", { tls }), TypeError, "without a quic://");
});

Deno.test("webTransport needs quic, and then shares its port with QUIC clients", async () => {
  await assertRejects(() => serve(new Room(), { webTransport: true }), TypeError, "expected quic");
  const room = new Room({ writes: "anyone" });
  await using server = await serve(room, { port: 0, quic: { cert, key }, webTransport: true });
  const url = `quic://127.0.0.1:${server.port}`;
  const options = { ...PATIENT, tls: { hashes: hashOf(cert) } };
  await using native = await connect(url, options);
  await using page = await connectPage(url, options);
  page.model.create("orc", { hp: 10 });
  assert(await until(() => native.model.get("orc")));
});

Deno.test("an HTTP/3 peer that opens no session is dropped, and the port serves on", async () => {
  const options = { ...OPTIONS, cert, key, webTransport: true };
  const listener = await listenQuic(options, echo, rethrow);
  const { hostname, port } = listener, endpoint = new Deno.QuicEndpoint({ hostname });
  const alpnProtocols = ["h3"];
  const conn = await Deno.connectQuic({ hostname, port, endpoint, caCerts: [ca], alpnProtocols });
  await (await conn.createUnidirectionalStream()).getWriter().write(bytesOf("\x01\x01\x01"));
  await conn.closed.catch(() => {});
  await assertEchoes(`quic://${hostname}:${port}`);
  endpoint.close();
  await listener.close();
});

Deno.test("where UDP is blocked, the next URL is tried however long the timeout", async () => {
  await using server = await serve(new Room(), { port: 0, quic: { cert, key } });
  using relay = new UdpRelay(server.port, { loss: 1 });
  const signal = AbortSignal.timeout(20_000);
  await using client = await connect([relay.url, server.url], { timeout: Infinity, signal });
  assert(client.status === "connected" && relay.up.bytes > 0);
});
