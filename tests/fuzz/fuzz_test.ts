import { assertEquals, assertGreater } from "@std/assert";
import { FRAME, typeOf } from "../../src/wire/frame.ts";
import { outcomesOf } from "./fuzz.ts";
import { record } from "./traffic.ts";

Deno.test("the recording that is fuzzed has nearly every type of frame", async () => {
  const recordings = [await record("typed"), await record("stepped")];
  const types = new Set(recordings.flatMap(({ up, down }) => [...up, ...down].map(typeOf)));
  const missing = Object.entries(FRAME).filter(([, type]) => !types.has(type));
  assertEquals(missing.map(([name]) => name), [
    "close",
    "credit",
    "matched",
    "report",
    "piece",
    "queued",
    "taken",
    "leave",
    "skip",
    "expect",
  ]);
});

Deno.test("damaged and disordered traffic is survived, or ends in a named close", async () => {
  const outcomes: string[][] = [];
  for (let seed = 0; seed < 100; seed++) outcomes.push(await outcomesOf(seed));
  // Damage that is always fatal, or never, would reach little of the decoders.
  for (const side of [0, 1]) {
    for (const outcome of ["open", "protocol-error"]) {
      assertGreater(outcomes.filter((pair) => pair[side] === outcome).length, 5);
    }
  }
});
