import {
  assert,
  assertFalse,
  assertInstanceOf,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { PropwireError } from "../../src/base/errors.ts";
import { parseUrl } from "../../src/transport/address.ts";
import { dialerFor } from "../../src/transport/dial.ts";
import { until } from "../support/wait.ts";
import { dial, echo, Heard, serving } from "./support.ts";
import { listenWs } from "./transports.ts";

for (const scheme of ["tcp", "tls", "ws", "wss"]) {
  Deno.test(`${scheme}: a port where nothing listens is worth another try`, async () => {
    const server = await serving(() => {});
    await server.close();
    const error = await assertRejects(() => dial(`${scheme}://127.0.0.1:${server.port}`), Error);
    assertFalse(error instanceof PropwireError, error.message);
  });
}

for (const scheme of ["tls", "ws", "wss"]) {
  Deno.test(`${scheme}: a server that hangs up is worth another try`, async () => {
    await using server = await serving((link) => link.close());
    const error = await assertRejects(() => dial(`${scheme}://127.0.0.1:${server.port}`), Error);
    assertFalse(error instanceof PropwireError, error.message);
  });

  Deno.test(`${scheme}: an abort ends the handshake with a silent server`, async () => {
    let heard: Heard | undefined;
    await using server = await serving((link) => heard = new Heard(link));
    const controller = new AbortController();
    const attempt = dial(`${scheme}://127.0.0.1:${server.port}`, controller.signal);
    await until(() => heard?.length);
    controller.abort("enough");
    assertStrictEquals(await attempt.catch((reason) => reason), "enough");
    await until(() => heard!.closes);
  });
}

for (const scheme of ["tcp", "tls", "ws", "wss", "quic"]) {
  Deno.test(`${scheme}: an abort before or right after the call rejects with its reason`, async () => {
    await using server = await serving(() => {});
    const controller = new AbortController();
    const attempt = () => dial(`${scheme}://127.0.0.1:${server.port}`, controller.signal);
    const first = attempt();
    controller.abort("enough");
    assertStrictEquals(await first.catch((reason) => reason), "enough");
    assertStrictEquals(await attempt().catch((reason) => reason), "enough");
  });
}

Deno.test("an abort after the dial leaves the link alone", async () => {
  await using tcp = await serving(echo);
  const ws = await listenWs(echo);
  for (const url of [`tcp://127.0.0.1:${tcp.port}`, `ws://127.0.0.1:${ws.port}`]) {
    const controller = new AbortController();
    const link = await dial(url, controller.signal);
    controller.abort();
    const heard = new Heard(link);
    link.write(Uint8Array.of(1));
    await until(() => heard.length || heard.closes);
    assertFalse(heard.closes);
    link.abort();
  }
  await ws.close();
});

Deno.test("text from a WebSocket server ends the link as a protocol error", async () => {
  const server = await listenWs((link) => link.write("hello" as unknown as Uint8Array));
  const heard = new Heard(await dial(`ws://127.0.0.1:${server.port}`));
  await until(() => heard.closes);
  await server.close();
  assertInstanceOf(heard.error, PropwireError);
  assert(heard.error.code === "protocol-error" && heard.length === 0);
});

Deno.test("a file name in place of an authority's certificate is refused", () => {
  const address = parseUrl("tls://localhost");
  assertThrows(() => dialerFor(address, { tls: { ca: "ca.pem" } }), TypeError, "PEM text");
});
