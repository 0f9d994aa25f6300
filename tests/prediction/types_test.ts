// Checked by the compiler as well as run.
import { assertEquals } from "@std/assert";
import {
  type Action,
  type ActionContext,
  type Client,
  defineActions,
  defineSchema,
  Room,
  t,
} from "../../mod.ts";

const schema = defineSchema({
  properties: { pos: t.vec2() },
  events: { move: t.vec2(), play: t.string() },
});

Deno.test("actions are typed by their schema", () => {
  const actions = defineActions(schema, {
    move: {
      rate: 60,
      run(direction, { model, from, saw }) {
        model.get(`p${from}`)!.set("pos", { x: direction.x, y: saw("orc", "pos")!.y });
        // @ts-expect-error: no such property
        model.set("orc", "hp", 1);
      },
    },
    play: { run: (card) => card.startsWith("a") || "Not that one" },
  });
  const loose = defineActions({
    move: { run: (by: number, { model }) => model.set("a", "x", by) },
  });
  new Room({ schema, actions });
  const _misuse = (client: Client<typeof schema>) => {
    client.events.repeat("move", () => Math.random() < 1 ? { x: 1, y: 0 } : undefined);
    // @ts-expect-error: not the event's type
    client.events.repeat("move", () => 1);
    // @ts-expect-error: no such event
    defineActions(schema, { jump: { run() {} } });
    // @ts-expect-error: a run cannot wait
    defineActions(schema, { play: { async run() {} } });
  };
  assertEquals([actions.names, loose.names], [["move", "play"], ["move"]]);
});

Deno.test("a program's own test can run an action with a context that has no step number", () => {
  const { model } = new Room({ schema });
  const play: Action<typeof schema, string> = { run: (card, { id }) => `${card} ${id}` };
  const context: ActionContext<typeof schema> = {
    model,
    from: 1,
    seconds: 0,
    id: "x",
    time: 0,
    phase: "server",
    saw: () => undefined,
  };
  assertEquals(play.run("ace", context), "ace x");
});
