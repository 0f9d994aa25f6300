import { Buffer } from "node:buffer";
import { assertEquals } from "@std/assert";
import { Receiver } from "npm:ws@8.23.4";
import { MESSAGE_BYTES, WsReader } from "../../src/web/ws_reader.ts";

const MASK = [0x37, 0xfa, 0x21, 0x3d];

function header(first: number, size: number): Buffer {
  const length = Buffer.alloc(8);
  length.writeBigUInt64BE(BigInt(size));
  const [code, bytes] = size < 126 ? [size, 0] : size < 65_536 ? [126, 2] : [127, 8];
  return Buffer.from([first, 0x80 | code, ...length.subarray(8 - bytes), ...MASK]);
}

const payload = (size: number) => Uint8Array.from({ length: size }, (_, i) => i * 7 + size);

function frame(first: number, size: number): Buffer {
  return Buffer.concat([header(first, size), payload(size).map((byte, i) => byte ^ MASK[i % 4])]);
}

/** What a reader finds in `frames`, given `step` bytes at a time. */
function read(frames: Uint8Array[], step = Infinity) {
  const data: Uint8Array[] = [], controls: Buffer[] = [], refusals: number[] = [];
  const reader = new WsReader({
    message: (bytes) => data.push(bytes),
    control: (frame) => controls.push(Buffer.from(frame)),
    refused: (code) => refusals.push(code),
  });
  const all = new Uint8Array(Buffer.concat(frames));
  for (let at = 0; at < all.length; at += step) reader.push(all.subarray(at, at + step));
  return { data: Buffer.concat(data), controls, refusals };
}

Deno.test("WebSocket messages are read whole, however they are fragmented and split", () => {
  const sizes = [0, 1, 125, 126, 65_535, 65_536], pings = [frame(0x89, 0), frame(0x8a, 125)];
  const frames = [
    ...sizes.map((size) => frame(0x82, size)),
    ...[frame(0x02, 3), pings[0], frame(0x00, 0), frame(0x00, 201), pings[1], frame(0x80, 6)],
    frame(0x82, 2),
  ];
  const data = Buffer.concat([...sizes, 3, 201, 6, 2].map(payload));
  for (const step of [1, 3, 7, 1000, Infinity]) {
    assertEquals(read(frames, step), { data, controls: pings, refusals: [] });
  }
});

Deno.test("a WebSocket message over the cap is refused at its header, in fragments too", () => {
  const half = MESSAGE_BYTES / 2, first = frame(0x02, half);
  assertEquals(read([first, frame(0x80, half), header(0x82, MESSAGE_BYTES)]).refusals, []);
  assertEquals(read([first, header(0x80, half + 1)]).refusals, [1009]);
  for (const size of [MESSAGE_BYTES + 1, 2 ** 32, 2 ** 63]) {
    const { data, refusals } = read([header(0x82, size), frame(0x82, 1)]);
    assertEquals([data.length, refusals], [0, [1009]]);
  }
});

Deno.test("nothing is read after a WebSocket's close", () => {
  const close = frame(0x88, 0), { data, controls } = read([close, frame(0x82, 1), frame(0x89, 0)]);
  assertEquals([data.length, controls], [0, [close]]);
});

Deno.test("the WebSocket frames that are malformed are those that ws finds so", () => {
  const refusedByWs = (frames: Uint8Array[]): boolean => {
    const receiver = new Receiver({ isServer: true }).on("error", () => {});
    receiver.write(Buffer.concat(frames));
    return receiver.errored !== null;
  };
  for (const before of [[], [frame(0x02, 1)]]) {
    for (let first = 0; first < 256; first++) {
      for (const last of [frame(first, 0), frame(first, 126), Uint8Array.of(first, 0)]) {
        const frames = [...before, last], text = (first & 0x0f) === 1;
        const expected = text ? [1003] : refusedByWs(frames) ? [1002] : [];
        assertEquals(read(frames).refusals, expected, `first byte ${first}`);
      }
    }
  }
});
