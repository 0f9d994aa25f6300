import { Room } from "../../mod.ts";
import { testServer } from "../../src/testing/mod.ts";
import type { Program } from "./program.ts";

/** What the match's first event carries. */
export const MARKUP = "<img src=x onerror=document.title='hacked'>";

/** A minute in which the ball counts the seconds, Ann scores at 20 s, and a flare burns from 40 s. */
export async function recordMatch(): Promise<Uint8Array> {
  const room = new Room(), chunks: Uint8Array<ArrayBuffer>[] = [];
  await using server = await testServer(room);
  await server.connect({ name: "Ann" });
  const ball = room.model.create("ball", { second: 0, pos: { x: 0, y: 0 } });
  for (let i = 1; i <= 6; i++) {
    room.model.create(`player-${i}`, { pos: { x: i * 9, y: i % 3 * 20 } });
  }
  const recording = room.record({
    to: new WritableStream({ write: (bytes) => void chunks.push(bytes) }),
  });
  for (let second = 1; second <= 60; second++) {
    await server.advance(second === 1 ? 500 : 1000);
    ball.set("second", second);
    ball.set("pos", { x: second, y: second / 2 });
    if (second === 20) room.events.emit("goal", MARKUP);
    if (second === 40) room.model.create("flare", { pos: { x: 5, y: 5 } });
    if (second === 50) room.events.emit("whistle");
  }
  await server.advance(500);
  await recording.stop();
  return await new Blob(chunks).bytes();
}

/** The address that the `replay` command prints. */
export async function pageOf(program: Program): Promise<URL> {
  await program.printed("Ctrl-C");
  return new URL(/http:\/\/127\.0\.0\.1:\S+/.exec(program.stdout)![0]);
}
