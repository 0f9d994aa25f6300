import { assertEquals } from "@std/assert";
import { Room } from "../../mod.ts";
import { testServer } from "../../src/testing/mod.ts";
import { FIXTURE, stateAt } from "./fixture.ts";

Deno.test("a recording of version 1 plays, and seeks to every tick", async () => {
  await using server = await testServer(new Room());
  const playback = await server.replay(Deno.readFileSync(FIXTURE)), seconds: unknown[] = [];
  assertEquals([playback.duration, new Date(playback.startedAt).getUTCFullYear()], [20_000, 2030]);
  for (let position = 20_000; position >= 0; position -= 100) {
    await playback.seek(position);
    assertEquals(playback.model.toJSON(), stateAt(position));
  }
  playback.events.on("second", (second) => {
    assertEquals(playback.model.toJSON(), stateAt(second as number * 1000));
    seconds.push(second);
  });
  playback.play(10);
  await server.advance(2100);
  assertEquals(seconds, Array.from({ length: 20 }, (_, i) => i + 1));
});
