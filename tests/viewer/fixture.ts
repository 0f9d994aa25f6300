// What version_1.pwrec holds. Run as a program, this writes a recording of it to standard output, for
// the fixture of a later version. The one of version 1 is never written again.
import { defineSchema, Room, t } from "../../mod.ts";
import { testServer } from "../../src/testing/mod.ts";
import { Sink } from "./support.ts";

export const FIXTURE = new URL("version_1.pwrec", import.meta.url);

const schema = defineSchema({
  properties: { pos: t.vec2({ step: 0.5 }), note: t.string(), list: t.list(t.int()), any: t.any() },
  events: { second: t.int() },
});

/** The model at a position. It changes every 100 ms. */
export function stateAt(position: number): Record<string, Record<string, unknown>> {
  const n = Math.floor(position / 100), list = Array.from({ length: 30 }, (_, i) => i ? i : n);
  return {
    ball: { pos: { x: n / 2, y: 7 }, list, any: { n, odd: n % 2 === 1 } },
    [`sign-${n >> 3}`]: { note: `${n} é`.padEnd(120, ".") },
  };
}

if (import.meta.main) {
  const room = new Room({ schema, tickRate: 0 }), sink = new Sink();
  const recording = room.record({ to: sink.writable, zones: "all" });
  const show = (position: number) => {
    const state = stateAt(position), { model } = room;
    for (const { id } of [...model]) if (!(id in state)) model.destroy(id);
    for (const [id, properties] of Object.entries(state)) {
      const object = model.get(id) ?? model.create(id, {}, { zone: id });
      const write = position % 5000 === 100 ? "force" : "set";
      for (const [key, value] of Object.entries(properties)) object[write](key as "any", value);
    }
  };
  show(0);
  await using server = await testServer(room);
  for (let position = 100; position <= 20_000; position += 100) {
    await server.advance(100);
    show(position);
    if (position % 1000 === 0) room.events.emit("second", position / 1000);
    room.flush();
  }
  await recording.stop();
  await new Blob([sink.bytes]).stream().pipeTo(Deno.stdout.writable);
}
