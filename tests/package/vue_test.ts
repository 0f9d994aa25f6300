import { assertEquals, assertStrictEquals } from "@std/assert";
import { effect, reactive, ref } from "npm:@vue/reactivity@3.5.48";
import { defineActions, defineSchema, grid, PropertySetter, Room, t, View } from "../../mod.ts";
import { testServer } from "../../src/testing/mod.ts";

const schema = defineSchema({
  properties: { pos: t.vec2({ writable: true }) },
  events: { wave: t.int() },
});

Deno.test("what the library makes works from inside Vue's reactive state", async () => {
  const actions = defineActions(schema, { wave: { run() {} } });
  const options = reactive({ schema, actions, interest: grid({ key: "pos", cell: 10 }) });
  const room = new Room(options);
  await using game = await testServer(room);
  const client = await game.connect(reactive({ schema, actions }));
  const orc = room.model.create("orc", { pos: { x: 1, y: 2 } }, { owner: client.id });
  await game.advance(100);
  const setters = new PropertySetter<{ x: number }, typeof schema>()
    .add("pos", (sprite, { x }) => sprite.x = x);
  const view = new View({ create: () => reactive({ x: 0 }), setters });
  const { model } = client, query = model.query({ has: ["pos"] });
  const made = { client, model, query, view, setters, room, member: room.members.get(client.id) };
  for (const thing of Object.values(made)) assertStrictEquals<unknown>(ref(thing).value, thing);

  const objects = ref([...query]), drawn: number[] = [];
  ref(client).value.model.addListener(ref(view).value);
  effect(() => drawn.push(view.get("orc")!.x));
  assertEquals(objects.value[0].owner, client.id);
  objects.value[0].set("pos", reactive({ x: 3, y: 4 }));
  await game.run(ref(client).value.sync());
  assertEquals([orc.get("pos"), drawn], [{ x: 3, y: 4 }, [1, 3]]);
  await ref(game).value.advance(1);
});
