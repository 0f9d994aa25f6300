import { assertEquals, assertGreater } from "@std/assert";
import { once } from "node:events";
import net from "node:net";
import type { Link } from "../../src/base/link.ts";
import { parseUrl } from "../../src/transport/address.ts";
import { dialerFor } from "../../src/transport/dial.ts";
import { listen } from "../../src/transport/listen.ts";
import { cert, elsewhere, key } from "../support/certificates.ts";
import { VirtualNetwork } from "../support/virtual.ts";
import { until } from "../support/wait.ts";
import {
  assertEchoes,
  assertFails,
  bytesOf,
  dial,
  echo,
  Heard,
  OPTIONS,
  rethrow,
  serving,
} from "./support.ts";

const tls = { cert, key };

Deno.test("a plain client at a TLS port is told so in the clear", async () => {
  await using server = await serving(echo, { tls });
  const link = await dial(`tcp://127.0.0.1:${server.port}`);
  const heard = new Heard(link);
  link.write(new Uint8Array(200_000));
  await until(() => heard.closes);
  assertEquals([heard.text, server.links.length], ["use tls://", 0]);
});

for (const [scheme, plain] of [["tls", "tcp"], ["wss", "ws"]]) {
  Deno.test(`a ${scheme}:// client at a plain port is told to use ${plain}://`, async () => {
    await using server = await serving((link) => {
      link.write(bytesOf("propwire does not speak TLS here"));
      link.close();
    });
    const attempt = dial(`${scheme}://127.0.0.1:${server.port}`);
    await assertFails(attempt, "insecure", `not using TLS. Use ${plain}://`);
  });

  Deno.test(`${scheme}: a certificate from an unknown authority is refused`, async () => {
    await using server = await serving(echo, { tls });
    const untrusting = dialerFor(parseUrl(`${scheme}://127.0.0.1:${server.port}`));
    await assertFails(untrusting(new AbortController().signal), "insecure", "tls: { ca }");
  });

  Deno.test(`${scheme}: a certificate for another host is refused`, async () => {
    await using server = await serving(echo, { tls: elsewhere });
    for (const host of ["127.0.0.1", "localhost"]) {
      await assertFails(dial(`${scheme}://${host}:${server.port}`), "insecure", "certificate");
    }
  });
}

Deno.test("a certificate and key that cannot work stop the start", async () => {
  for (const tls of [{ cert: "cert.pem", key }, { cert, key: "" }, { cert, key: elsewhere.key }]) {
    await assertFails(listen({ ...OPTIONS, tls }, echo, rethrow), "listen-failed", "PEM text");
  }
});

/** A peer that has sent `bytes` and then says nothing. */
async function dawdler(port: number, ...bytes: number[]): Promise<Heard> {
  const link = await dial(`tcp://127.0.0.1:${port}`);
  link.write(Uint8Array.from(bytes));
  return new Heard(link);
}

/** A link that has echoed once. On a busy machine an honest handshake can miss a short deadline. */
function echoing(port: number): Promise<{ link: Link; heard: Heard }> {
  return until(async () => {
    const link = await dial(`tls://127.0.0.1:${port}`).catch(() => undefined);
    if (link === undefined) return undefined;
    const heard = new Heard(link);
    link.write(bytesOf("here"));
    await until(() => heard.text === "here" || heard.closes);
    return heard.closes ? undefined : { link, heard };
  }, "a handshake within its deadline");
}

Deno.test("a handshake has a deadline, and a finished one has none", async () => {
  await using server = await serving(echo, { tls, handshakeTimeout: 400 });
  const { link, heard } = await echoing(server.port);
  const dawdlers = [await dawdler(server.port), await dawdler(server.port, 0x16, 3, 1)];
  await until(() => dawdlers.every((peer) => peer.closes));
  link.write(bytesOf(", still"));
  await until(() => heard.text === "here, still");
  link.abort();
});

Deno.test("too many handshakes end the oldest, and closing the port ends the rest", async () => {
  await using server = await serving(echo, { tls, handshakes: 3 });
  const dawdlers: Heard[] = [];
  for (let i = 0; i < 4; i++) dawdlers.push(await dawdler(server.port, 0x16));
  await assertEchoes(`tls://127.0.0.1:${server.port}`);
  await until(() => dawdlers[0].closes && dawdlers[1].closes);
  assertEquals(dawdlers.map((peer) => peer.closes), [1, 1, 0, 0]);
  await server.close();
  await until(() => dawdlers.every((peer) => peer.closes));
});

Deno.test("a malformed handshake costs only its own link", async () => {
  await using server = await serving(echo, { tls });
  const peer = await dawdler(server.port, 0x16, 3, 1, 0, 4, 99, 0, 0, 0);
  await until(() => peer.closes);
  await assertEchoes(`tls://127.0.0.1:${server.port}`);
  assertEquals(server.links.length, 1);
});

Deno.test("damage or a cut anywhere in a TLS stream ends that link and no other", async () => {
  const chance = new VirtualNetwork(7);
  let open = 0;
  await using server = await serving((link) => {
    open++;
    link.receive({ data: (bytes) => link.write(bytes), closed: () => open-- });
  }, { tls, handshakeTimeout: 300 });
  await using relay = await serving(async (near) => {
    const [damageUp, cut] = [chance.random() < 0.7, chance.random() < 0.4];
    let left = Math.floor(chance.random() * 2500);
    const far = await dial(`tcp://127.0.0.1:${server.port}`);
    for (const [from, to, damage] of [[near, far, damageUp], [far, near, !damageUp]] as const) {
      from.receive({
        data(bytes) {
          const at = damage ? left : -1;
          if (damage) left -= bytes.length;
          if (at < 0 || at >= bytes.length) return to.write(bytes);
          to.write(cut ? bytes.subarray(0, at) : bytes.with(at, bytes[at] ^ 0x55));
          if (cut) to.close();
        },
        closed: () => to.close(),
      });
    }
  });
  const attempt = async () => {
    const link = await dial(`tls://127.0.0.1:${relay.port}`).catch(() => undefined);
    if (!link) return;
    const heard = new Heard(link);
    link.write(new Uint8Array(3000));
    link.close();
    await until(() => heard.closes);
  };
  // On a busy machine every handshake of a round can miss the deadline.
  await until(async () => {
    await Promise.all(Array.from({ length: 60 }, attempt));
    return server.links.length > 0;
  }, "a link that is damaged after its handshake");
  await until(() => open === 0);
  (await echoing(server.port)).link.abort();
});

Deno.test("a stalled TLS client shows in buffered, and cannot hold up a close", async () => {
  await using server = await serving(() => {}, { tls });
  const sockets: net.Socket[] = [];
  const relay = net.createServer((near) => {
    const far = net.connect(server.port, "127.0.0.1");
    sockets.push(near.on("error", () => {}), far.on("error", () => {}));
    near.pipe(far).pipe(near);
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  const client = await dial(`tls://127.0.0.1:${(relay.address() as net.AddressInfo).port}`);
  const link = await until(() => server.links[0]);
  sockets[1].unpipe().pause();
  const heard = new Heard(link);
  link.write(new Uint8Array(20_000_000));
  link.close();
  let last = 0;
  await until(() => heard.closes || void (last = link.buffered));
  client.abort();
  relay.close();
  for (const socket of sockets) socket.destroy();
  assertGreater(last, 1_000_000);
});
