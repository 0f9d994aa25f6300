import { assert, assertEquals } from "@std/assert";
import { parseUrl } from "../../src/transport/address.ts";
import { dialerFor } from "../../src/transport/dial.ts";
import { connect, Room, serve } from "../../mod.ts";
import { listenQuic, type QuicOptions } from "../../src/transport/quic/quic.ts";
import { ca, cert, elsewhere, key } from "../support/certificates.ts";
import { until } from "../support/wait.ts";
import { assertEchoes, assertFails, dial, echo, Heard, OPTIONS, rethrow } from "./support.ts";

const open = (options: Partial<QuicOptions> = {}) =>
  listenQuic({ ...OPTIONS, cert, key, ...options }, echo, rethrow);

Deno.test("QUIC: a port in use is refused with advice", async () => {
  const { port, close } = await open();
  await assertFails(open({ port }), "listen-failed", "the port is in use");
  await assertEchoes(`quic://localhost:${port}`);
  await close();
});

Deno.test("QUIC: a certificate and key that cannot work stop the start", async () => {
  await assertFails(open({ cert: "cert.pem" }), "listen-failed", "PEM text");
  await assertFails(open({ key: elsewhere.key }), "listen-failed", "PEM text");
});

Deno.test("QUIC: an unknown authority and another host's certificate are refused", async () => {
  const [right, wrong] = [await open(), await open(elsewhere)];
  const untrusting = dialerFor(parseUrl(`quic://127.0.0.1:${right.port}`));
  await assertFails(untrusting(new AbortController().signal), "insecure", "tls: { ca }");
  await assertFails(dial(`quic://127.0.0.1:${wrong.port}`), "insecure", "certificate");
  await Promise.all([right.close(), wrong.close()]);
});

Deno.test("QUIC: a client that opens no stream is dropped at the deadline", async () => {
  const listener = await open({ handshakeTimeout: 400 });
  // On a busy machine the dial itself can miss so short a deadline.
  const link = await until(() => dial(`quic://127.0.0.1:${listener.port}`).catch(() => undefined));
  const heard = new Heard(link);
  await until(() => heard.closes);
  await listener.close();
});

Deno.test("QUIC: too many handshakes end the oldest, and closing the port ends the rest", async () => {
  const listener = await open({ handshakes: 2 });
  const peers: Heard[] = [];
  for (let i = 0; i < 3; i++) {
    peers.push(new Heard(await dial(`quic://127.0.0.1:${listener.port}`)));
  }
  await until(() => peers[0].closes);
  assertEquals(peers.map((peer) => peer.closes), [1, 0, 0]);
  await listener.close();
  await until(() => peers.every((peer) => peer.closes));
});

Deno.test("QUIC: port 0 passes over a port that is free for TCP only", async () => {
  const { listen } = Deno;
  const udp: Deno.DatagramConn[] = [];
  // Takes the UDP side of the first port that the server gets, unless it is taken already.
  let first: number | undefined;
  Deno.listen = ((options: Deno.TcpListenOptions) => {
    Deno.listen = listen;
    const listener = listen(options);
    first = listener.addr.port;
    try {
      udp.push(Deno.listenDatagram({ transport: "udp", hostname: "127.0.0.1", port: first }));
    } catch (error) {
      if (!(error instanceof Deno.errors.AddrInUse)) throw error;
    }
    return listener;
  }) as typeof listen;
  try {
    await using server = await serve(new Room(), { port: 0, quic: { cert, key } });
    assert(first !== undefined && server.port !== first);
    await using client = await connect(`quic://127.0.0.1:${server.port}`, {
      tls: { ca },
      timeout: 30_000,
    });
    assert(client.id === 1);
  } finally {
    Deno.listen = listen;
    for (const socket of udp) socket.close();
  }
});
