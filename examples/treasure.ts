// Eight clients grab for one treasure at once. The server lets exactly one have it.
//
//   deno run --allow-net examples/treasure.ts
import { connect, defineSchema, Room, serve, t } from "@propwire/propwire";

const schema = defineSchema({ properties: { worth: t.int(), holder: t.int(), score: t.int() } });

// The server: a client may do one thing, which is to name itself as the holder of a free treasure.
const room = new Room({
  schema,
  writes: (change, member) => {
    if (change.type !== "set" || change.key !== "holder" || change.id !== "treasure") return false;
    if (change.value !== member.id) return "You can only grab for yourself";
    return change.object?.get("holder") === undefined || "Somebody was faster";
  },
});
room.model.create("treasure", { worth: 100 });
room.on("join", ({ id }) => room.model.create(`player-${id}`, { score: 0 }, { owner: id }));
room.model.addListener({
  propertyChanged(object, key, value) {
    if (key === "holder") room.model.set(`player-${value}`, "score", object.get("worth")!);
  },
});
await using server = await serve(room, { port: 0 });

// The clients: each asks, and nothing changes on its side unless the server agrees.
const hunters = await Promise.all(
  Array.from({ length: 8 }, () => connect(server.url, { schema, simulate: { jitter: 30 } })),
);
await Promise.all(hunters.map(async (hunter) => {
  const outcome = await hunter.propose((draft) => draft.set("treasure", "holder", hunter.id));
  const result = outcome.status === "accepted" ? "got the treasure" : `missed: ${outcome.reason}`;
  console.log(`Client ${hunter.id} ${result}`);
}));

const [witness] = hunters;
await witness.sync();
for (const object of witness.model) {
  if (object.owner) console.log(`Client ${object.owner} has ${object.get("score")} points`);
}
await Promise.all(hunters.map((hunter) => hunter.close()));
