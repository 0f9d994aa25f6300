import { assertAlmostEquals, assertGreaterOrEqual, assertThrows } from "@std/assert";
import * as fc from "npm:fast-check@5.0.1";
import { Stage } from "./stage.ts";

const FRAME = 10;

/** Plays a value that equals the server's clock, over a link that keeps order. */
function play(duration: number, lateness: (time: number) => number) {
  const stage = new Stage({ interval: 30 }).tick(0, 0);
  const frames: { now: number; lag: number; speed: number }[] = [];
  let time = 30, last = 0;
  for (let now = FRAME; now <= duration; now += FRAME) {
    for (; time + lateness(time) <= now; time += 30) {
      stage.tick(time, time, Math.max(lateness(time), stage.now - time));
    }
    const shown = stage.frames(now)[0] as number;
    frames.push({ now, lag: now - shown, speed: (shown - last) / FRAME });
    last = shown;
  }
  return frames;
}

Deno.test("jitter of up to 60 ms changes the speed shown by a tenth at most", async () => {
  for (let seed = 1; seed <= 5; seed++) {
    const jitter = await fc.sample(fc.noBias(fc.nat(60)), { seed, numRuns: 700 });
    for (const { now, speed, lag } of play(20_000, (time) => 20 + jitter[time / 30])) {
      if (now < 1000) continue;
      assertAlmostEquals(speed, 1, 0.1001);
      assertAlmostEquals(lag, 130, 10);
    }
  }
});

Deno.test("one stall does not move the clock", () => {
  const frames = play(6000, (time) => time >= 3000 && time < 3400 ? 3400 - time : 0);
  for (const { now, lag } of frames) if (now > 3500) assertAlmostEquals(lag, 100, 1e-6);
});

Deno.test("the clock follows a lasting change in latency, and never runs backwards", () => {
  for (const [before, after] of [[0, 150], [0, 900], [200, 0], [900, 0]]) {
    const frames = play(12_000, (time) => time < 3000 ? before : after);
    for (const { now, speed, lag } of frames) {
      assertGreaterOrEqual(speed, 0);
      if (now > 9000) assertAlmostEquals(lag, after + 100, 1e-6);
    }
  }
});

Deno.test("clocks that run at different rates do not drift apart", () => {
  for (const rate of [0.002, -0.002]) {
    const { lag } = play(100_000, (time) => 300 + time * rate).at(-1)!;
    assertAlmostEquals(lag, 400 + 100_000 * rate, 6);
  }
});

Deno.test("a frame shows the time it is given, however late its callback runs", () => {
  const stage = new Stage({ interval: 30 }).tick(0, 0);
  for (let frame = 1, time = 30; frame <= 200; frame++) {
    const now = frame * FRAME + frame * 5 % 8;
    for (; time <= now; time += 30) stage.tick(time, time);
    stage.now = now;
    stage.view.update(frame * FRAME);
    if (frame > 100) assertAlmostEquals(stage.shown as number, frame * FRAME - 100, 1e-6);
  }
  assertThrows(() => stage.view.update(NaN), TypeError, "expected a time in ms");
});
