import { assertEquals, assertFalse, assertThrows } from "@std/assert";
import * as fc from "npm:fast-check@5.0.1";
import { formatUrl, isLoopback, parseUrl } from "../../src/transport/address.ts";

Deno.test("a URL is taken apart and put in its normal form", () => {
  assertEquals(parseUrl("TLS://Example.COM/a%20b"), {
    scheme: "tls",
    hostname: "example.com",
    port: 7420,
    room: "a b",
    href: "tls://example.com:7420/a%20b",
  });
  assertEquals(parseUrl("[0:0::1]:9").hostname, "::1");
  for (
    const [url, href] of [
      ["localhost:80", "tcp://localhost:80"],
      ["localhost", "tcp://localhost:7420"],
      ["10.0.0.1:1/hall", "tcp://10.0.0.1:1/hall"],
      ["quic://[::1]/", "quic://[::1]:7420"],
      ["http://host/game/hall?via=proxy", "ws://host:80/game/hall?via=proxy"],
      ["https://host", "wss://host:443"],
      ["ws://host", "ws://host:80"],
      ["tcp://host/a://b", "tcp://host:7420/a%3A//b"],
    ]
  ) assertEquals(parseUrl(url).href, href);
});

Deno.test("a room's name is taken as it was typed", () => {
  for (const room of ["a/b", "..", ".", "a/../b", "a/", "/a", "a b", "a+b", "a\\b", "комната"]) {
    for (const scheme of ["tcp", "ws"]) assertEquals(parseUrl(`${scheme}://h/${room}`).room, room);
  }
});

Deno.test("any text survives as a room's name", async () => {
  const names = fc.oneof(fc.string(), fc.string({ unit: "binary" }));
  await fc.assert(
    fc.property(names, fc.constantFrom("host", "::1", "fe80::1"), (room, hostname) => {
      const href = formatUrl("wss", hostname, 8, room);
      assertEquals(parseUrl(href), { scheme: "wss", hostname, port: 8, room, href });
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("a bad URL is refused with what to write", () => {
  for (
    const [url, advice] of [
      ["", "expected a host"],
      ["tcp://", "expected a host"],
      [":7420", "expected a host"],
      ["::1", "tcp://[::1]:7420"],
      ["tcp://a b", "expected a host"],
      ["tcp://[zz]", "expected a host"],
      ["udp://host", "tcp://, tls://"],
      ["constructor://host", "tcp://, tls://"],
      ["host:0", "1 to 65535"],
      ["host:65536", "1 to 65535"],
      ["host:1e3", "1 to 65535"],
      ["host/100%", "%25"],
      ["host/why?", "%3F"],
      ["ws://host/#1", "%23"],
      ["host/\ud800", "expected text"],
      [7420, "expected text"],
    ]
  ) assertThrows(() => parseUrl(url as string), TypeError, advice as string);
});

Deno.test("a password in a URL is refused and not repeated", () => {
  const error = assertThrows(() => parseUrl("udp://me:hunter2@host"), TypeError, "password");
  assertFalse(error.message.includes("hunter2"));
});

Deno.test("only this machine's own addresses are loopback", () => {
  const own = ["LocalHost", "127.0.0.1", "127.9.8.7", "::1", "[::1]", "0:0:0:0:0:0:0:1"];
  const mapped = ["::ffff:127.0.0.1", "::ffff:7f00:1"];
  const others = ["", "0.0.0.0", "::", "::11", "128.0.0.1", "::ffff:10.0.0.1", "::ffff:7f:1"];
  const lookalikes = ["local", "127.0.0.1.example.com", "localhost.example.com", "1::1"];
  assertEquals([...own, ...mapped, ...others, ...lookalikes].filter(isLoopback), [
    ...own,
    ...mapped,
  ]);
});
