import { assert, assertEquals, assertFalse, assertLess, assertThrows } from "@std/assert";
import { PropwireError } from "../../src/base/errors.ts";
import { concat } from "../../src/base/writer.ts";
import { bodyOf, frameOf, Splitter, typeOf } from "../../src/wire/frame.ts";

function frameWith(size: number): Uint8Array {
  return frameOf(200, (writer) => writer.raw(new Uint8Array(size).map((_, i) => i * 7)));
}

function split(chunks: Uint8Array[], splitter = new Splitter(1 << 20)): Uint8Array[] {
  const frames: Uint8Array[] = [];
  for (const chunk of chunks) splitter.push(chunk, (frame) => frames.push(frame) > 0);
  return frames;
}

Deno.test("frames come out whole wherever the stream is cut in three", () => {
  const frames = [0, 126, 1, 127].map(frameWith);
  const bytes = concat(frames);
  for (let i = 0; i <= bytes.length; i++) {
    for (let j = i; j <= bytes.length; j++) {
      const found = split([bytes.subarray(0, i), bytes.subarray(i, j), bytes.subarray(j)]);
      assertEquals(found.map(({ length }) => length), [2, 128, 3, 130]);
      assert(concat(found).every((byte, at) => byte === bytes[at]), `cut at ${i} and ${j}`);
    }
  }
});

Deno.test("frames with lengths of every width come out whole from single bytes", () => {
  const sizes = [16382, 0, 16383];
  const frames = sizes.map(frameWith);
  const found = split(Array.from(concat(frames), (byte) => Uint8Array.of(byte)));
  assertEquals(found, frames);
  assertEquals(found.map((frame) => bodyOf(frame).remaining), sizes);
  assertEquals(found.map(typeOf), [200, 200, 200]);
});

Deno.test("a splitter knows when the stream ends inside a frame", () => {
  const frame = frameWith(300);
  for (let length = 0; length <= frame.length; length++) {
    const splitter = new Splitter(301);
    split([frame.subarray(0, length)], splitter);
    assertEquals(splitter.pending > 0, length > 0 && length < frame.length);
    assertEquals(splitter.pending, length % frame.length);
  }
});

Deno.test("a bad length is refused before any of its body has come", () => {
  const cases: [number[], string][] = [
    [[0xad, 0x02], "longer than the limit of 300"],
    [[0xff, 0xff], "longer than the limit"],
    [[0x80, 0x80, 0x80, 0x80, 0x80, 0x80], "longer than the limit"],
    [[0], "empty"],
    [[0x80, 0], "empty"],
  ];
  for (const [bytes, message] of cases) {
    for (const chunks of [[Uint8Array.from(bytes)], bytes.map((byte) => Uint8Array.of(byte))]) {
      assertThrows(() => split(chunks, new Splitter(300)), PropwireError, message);
    }
  }
});

Deno.test("a length that is only claimed takes little memory", () => {
  const before = Deno.memoryUsage().external;
  const splitters = Array.from({ length: 20 }, () => new Splitter(2 ** 28));
  for (const splitter of splitters) split([Uint8Array.of(0x80, 0x80, 0x80, 0x40, 1)], splitter);
  assertLess(Deno.memoryUsage().external - before, 2 ** 24);
  assert(splitters.every((splitter) => splitter.pending > 0));
});

Deno.test("a splitter stops when it is told to", () => {
  let frames = 0;
  const splitter = new Splitter(10);
  splitter.push(concat([frameWith(1), frameWith(1), Uint8Array.of(0)]), () => ++frames < 1);
  assertEquals(frames, 1);
  assertFalse(splitter.pending > 0);
});
