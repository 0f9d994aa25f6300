import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { Room } from "../../../mod.ts";
import { record } from "../../support/recorder.ts";
import { collect } from "../stage.ts";
import { fleet, fleetRoom } from "./fleet.ts";

const ids = (model: Iterable<{ id: string }>) => [...model].map(({ id }) => id).sort();

for (const [name, more] of [["with", {}], ["without", { schema: undefined }]] as const) {
  Deno.test(`${name} a schema, an object is seen if its partition fits and its zone is watched`, async () => {
    await using stage = await fleet({ partition: "company", ...more });
    const acme = await stage.join({ company: ["acme", "all"] }), none = await stage.join({});
    const { model } = stage.room;
    model.create("ours", { company: "acme" });
    model.create("far", { company: "acme" }, { zone: "far" });
    model.create("near", { company: "acme" }, { zone: "near" });
    model.create("map", { company: "all" });
    model.create("theirs", { company: "zeta" }, { zone: "near" });
    model.create("unlabelled");
    model.create("lent", { company: "zeta" }, { owner: none.client.id });
    acme.member.watch(["near"]);
    await stage.settle();
    assertEquals([ids(acme.model), ids(none.model)], [["map", "near", "ours"], ["lent"]]);
  });
}

Deno.test("a change of tags or of partition shows as objects created and destroyed", async () => {
  await using stage = await fleet({ partition: "company" });
  const { model, member } = await stage.join({ company: "acme" });
  const van = stage.room.model.create("van", { company: "acme" });
  stage.room.model.create("own", { company: "acme" }, { owner: member.id });
  await stage.settle();
  const own = model.get("own"), heard = record(model);
  van.set("company", "zeta");
  await stage.settle();
  assertEquals(heard.splice(0), ["destroyed van"]);
  member.tags = { company: "zeta" };
  await stage.settle();
  assertEquals(heard, ["created van", 'van.company = "zeta"']);
  assertStrictEquals(model.get("own"), own);
});

Deno.test("a relayed event reaches those who have its sender's first value", async () => {
  await using stage = await fleet({ partition: "company", relay: true });
  const clients = [];
  for (const company of [["acme", "all"], ["zeta", "acme"], ["zeta", "all"], [], []]) {
    clients.push((await stage.join({ company })).client);
  }
  const heard = clients.map((client) => collect(client, "ping"));
  clients[0].events.emit("ping", 1);
  clients[3].events.emit("ping", 2);
  await stage.settle();
  assertEquals(heard, [[], [1], [], [], []]);
});

Deno.test("without a roster, as by default with a partition, each client is alone and names repeat", async () => {
  for (const options of [{ roster: false }, { partition: "company" }]) {
    await using stage = await fleet(options, { heartbeat: 50 });
    const first = await stage.join({}, { name: "Ann" });
    await stage.settle();
    const second = await stage.join({}, { name: "Ann" });
    await stage.settle();
    assertEquals([first, second].map(({ client }) => [...client.roster.keys()]), [[1], [2]]);
  }
  await using stage = await fleet({ partition: "company", roster: true });
  await stage.join({});
  assertEquals((await stage.join({})).client.roster.size, 2);
});

Deno.test("a partition that names no suitable key is refused", () => {
  assertThrows(
    () => fleetRoom({ partition: "firm" }),
    TypeError,
    '"firm" names no property: declare',
  );
  assertThrows(() => fleetRoom({ partition: "pos" }), TypeError, "names a t.vec2");
  assertThrows(() => new Room({ partition: 1 as never }), TypeError, "partition to be a string");
});
