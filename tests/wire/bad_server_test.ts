import { assertEquals, assertLess, assertMatch } from "@std/assert";
import { concat } from "../../src/base/writer.ts";
import * as down from "../../src/wire/messages/downstream.ts";
import { FRAME, frameOf } from "../../src/wire/frame.ts";
import { PREAMBLE } from "../../src/wire/handshake/handshake.ts";
import { assertFails } from "../server/support.ts";
import { VirtualNetwork, type VirtualPair } from "../support/virtual.ts";
import { connectTo, EMPTY_SNAPSHOT, greeting, TICK } from "./scripted.ts";

const text = (string: string) => new TextEncoder().encode(string);
const raw = (type: number, ...bytes: number[]) =>
  frameOf(type, (writer) => writer.raw(Uint8Array.from(bytes)));

Deno.test("a bad greeting rejects connect at once, with a named reason", async () => {
  const cases: [Uint8Array, code: string, text: string][] = [
    [text("SSH-2.0-x\r\n"), "protocol-error", "does not speak propwire"],
    [text("propwire\x07"), "version-mismatch", "versions 1 and 7"],
    [concat([PREAMBLE, Uint8Array.of(0xff, 0xff, 0xff, 0x7f)]), "protocol-error", "longer than"],
    [concat([PREAMBLE, TICK]), "protocol-error", "not expected"],
    [greeting({ id: 0 }), "protocol-error", "bad id"],
    [greeting({ heartbeat: 0 }), "protocol-error", "heartbeat"],
    [greeting({ limits: { valueBytes: 2 ** 40 } }), "protocol-error", "limits.valueBytes"],
    [greeting({ schema: { properties: [["k", "nonsense"]] } }), "protocol-error", "nonsense"],
    [concat([PREAMBLE, down.closeFrame("room-full", "a\x1b[2J")]), "room-full", "a\\u001b[2J"],
  ];
  for (const [bytes, code, message] of cases) {
    const net = new VirtualNetwork();
    const joining = connectTo(net, ({ server }) => server.write(bytes));
    await assertFails(net.until(joining, 1), code, message);
    assertEquals(net.pendingTimers, 0);
  }
});

Deno.test("a frame that makes no sense closes the client, with a named reason", async () => {
  const cases: [Uint8Array, RegExp][] = [
    [raw(200), /type 200 was not expected/],
    [Uint8Array.of(0x81, 0x80, 0xc0, 0x02), /longer than the limit/],
    [down.countFrame("credit", 5), /confirmed a message that it was not sent/],
    [down.ackFrame(5, 5), /confirmed a message that it was not sent/],
    [down.deniedFrame(1, "no"), /no write or event/],
    [raw(FRAME.remove, 2, 4, 0), /does not have/],
    [raw(FRAME.remove, 2, 0x84, 0x80, 0x02, 0), /selection of objects is malformed/],
    [raw(FRAME.close, 1, 27, 0, 0), /"\\u001b" as a reason/],
    [raw(FRAME.member, 1), /ends too early/],
  ];
  for (const [frame, message] of cases) {
    const net = new VirtualNetwork();
    const bytes = concat([frame, TICK]);
    const client = await net.until(connectTo(net, ({ server }) => {
      server.write(concat([greeting(), EMPTY_SNAPSHOT]));
      net.platform.after(10, () => server.write(bytes));
    }));
    const closed = await net.until(client.closed, 11);
    assertEquals(closed.reason, "protocol-error");
    assertMatch(closed.message!, message);
    await net.settle();
    assertEquals(net.pendingTimers, 0);
  }
});

Deno.test("a server that only pings cannot hold connect for ever", async () => {
  const net = new VirtualNetwork();
  const joining = connectTo(net, ({ server }) => {
    const ping = () => {
      server.write(down.pingFrame({ number: 1, times: [] }));
      net.platform.after(1000, ping);
    };
    server.write(greeting());
    ping();
  });
  await assertFails(net.until(joining, 40_000), "unreachable");
});

Deno.test("a snapshot that keeps coming may take longer than any timeout", async () => {
  const net = new VirtualNetwork();
  const name = "n".repeat(100);
  const member = down.memberFrame({ id: 1, name, rtt: 0, connected: true });
  const joining = connectTo(net, ({ server }) => {
    server.write(greeting());
    concat([down.RESET, member, TICK]).forEach((byte, i) => {
      net.platform.after(i * 1000, () => server.write(Uint8Array.of(byte)));
    });
  });
  const client = await net.until(joining);
  assertEquals(client.roster.get(1)?.name, name);
  await net.until(client.close());
});

Deno.test("a server that hangs up after each welcome is not redialed in a tight loop", async () => {
  const net = new VirtualNetwork();
  const links: VirtualPair[] = [];
  const client = await net.until(connectTo(net, (link) => {
    link.server.write(links.push(link) === 1 ? concat([greeting(), EMPTY_SNAPSHOT]) : greeting());
    link.server.close();
  }));
  await net.advance(1000);
  assertLess(links.length, 60);
  assertEquals((await net.until(client.closed, 100_000)).reason, "timeout");
});

Deno.test("a resume that is welcomed under another id closes the client", async () => {
  const net = new VirtualNetwork();
  const links: VirtualPair[] = [];
  const client = await net.until(connectTo(net, (link) => {
    link.server.write(concat([greeting({ id: links.push(link) }), EMPTY_SNAPSHOT]));
  }));
  links[0].cut();
  const { reason, message } = await net.until(client.closed, 1000);
  assertMatch(`${client.id} ${reason}: ${message}`, /^1 protocol-error: .*bad id/);
});
