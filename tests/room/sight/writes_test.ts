import { assertEquals } from "@std/assert";
import { fleet } from "./fleet.ts";

Deno.test("a client writes no property that it cannot see, and expects it unset", async () => {
  await using stage = await fleet({ writes: "anyone" });
  const car = stage.room.model.create("car", { team: "red", boost: 5, cargo: ["tea"] });
  const [red, blue] = [await stage.join({ team: "red" }), await stage.join({ team: "blue" })];
  blue.model.set("car", "boost", 0);
  blue.model.get("car")!.pushItem("cargo", "bomb");
  blue.model.create("decoy", { driver: "Eve" });
  await stage.settle();
  assertEquals(blue.denials, [
    'Only the owner of "car" and the audience of "boost" may write it',
    'Only the owner of "car" and the audience of "cargo" may write it',
    'Only the owner of "decoy" and the audience of "driver" may write it',
  ]);
  const guess = async ({ client }: typeof red, boost: unknown) =>
    (await stage.world.net.until(client.propose((draft) => draft.expect("car", "boost", boost))))
      .status;
  assertEquals(
    [await guess(blue, 5), await guess(blue, undefined), await guess(red, 5)],
    ["denied", "accepted", "accepted"],
  );
  red.model.set("car", "boost", 6);
  await stage.settle();
  assertEquals(car.toJSON(), { team: "red", boost: 6, cargo: ["tea"] });
});

Deno.test("only a writes callback lets a client write a label, and only to a value in its own tag", async () => {
  const tags = { company: ["acme", "all"], team: "red" };
  for (const writes of ["owner", "anyone", () => false] as const) {
    await using stage = await fleet({ partition: "company", writes });
    const { model, member, denials } = await stage.join(tags);
    const van = stage.room.model.create("van", { company: "acme" }, { owner: member.id });
    await stage.settle();
    model.set("van", "company", "all");
    model.set("van", "team", "red");
    await stage.settle();
    assertEquals([denials.length, van.toJSON()], [2, { company: "acme" }]);
  }
  await using stage = await fleet({ partition: "company", writes: () => true });
  const { model, denials } = await stage.join(tags);
  const van = model.create("van", { company: "all" });
  van.set("team", "red");
  van.set("company", "zeta");
  van.delete("company");
  van.set("team", "blue");
  model.create("spy", { company: "zeta" });
  await stage.settle();
  assertEquals(stage.room.model.toJSON(), { van: { company: "all", team: "red" } });
  assertEquals(denials.length, 4);
  assertEquals(
    denials[0],
    'A client may set "company" only to a value in its own tag of that name',
  );
});

Deno.test("what a client creates gets its first partition, and without one it creates nothing", async () => {
  await using stage = await fleet({ partition: "company", writes: "anyone" });
  const acme = await stage.join({ company: ["acme", "all"] });
  const [none, odd] = [await stage.join({}), await stage.join({ company: 7 })];
  const van = acme.model.create("van");
  none.model.create("a");
  odd.model.create("b");
  await stage.settle();
  assertEquals(stage.room.model.toJSON(), { van: { company: "acme" } });
  assertEquals([van.alive, van.get("company")], [true, "acme"]);
  assertEquals([...none.denials, ...odd.denials], [
    'Only a member with the tag "company" may create objects',
    'This member\'s tag "company" does not fit the type of that property',
  ]);
});

Deno.test("to a write, another partition's object is not there", async () => {
  await using stage = await fleet({ partition: "company", writes: "anyone" });
  stage.room.model.create("van", { company: "zeta" });
  const { client } = await stage.join({ company: "acme" });
  const outcome = await stage.world.net.until(client.propose((draft) => draft.destroy("van")));
  assertEquals(outcome, { status: "denied", reason: 'There is no object "van"' });
});

Deno.test("saw goes by the tags and labels of when the message was sent", async () => {
  await using stage = await fleet({ partition: "company", history: { keys: ["boost"] } });
  const { model, events } = stage.room;
  const make = (id: string, company: string, team: string) =>
    model.create(id, { company, team, boost: 5 });
  const cars = [
    make("mate", "acme", "red"),
    make("foe", "acme", "blue"),
    make("rival", "zeta", "red"),
  ];
  const { client, member } = await stage.join({ company: "acme", team: "red" }, { latency: 100 });
  const seen: unknown[] = [];
  events.on("ping", (_, from) => seen.push(cars.map(({ id }) => from.saw(id, "boost"))));
  const ask = async (meanwhile: () => void) => {
    client.events.emit("ping", 0);
    meanwhile();
    await stage.world.net.advance(400);
    return seen.pop();
  };
  assertEquals(await ask(() => member.tags = { company: "acme", team: "blue" }), [
    5,
    undefined,
    undefined,
  ]);
  assertEquals(await ask(() => cars[0].set("team", "blue")), [undefined, 5, undefined]);
  assertEquals(await ask(() => {}), [5, 5, undefined]);
});

Deno.test("room.author is the member whose write, event or request is being handled", async () => {
  await using stage = await fleet({ writes: "anyone" });
  const { room } = stage, audit: unknown[] = [];
  const car = room.model.create("car");
  room.model.addListener({ propertyChanged: (_, key) => void audit.push([key, room.author?.id]) });
  room.events.on("ping", () => car.set("driver", "Ann"));
  room.requests.handle("honk", async () => {
    car.set("cargo", []);
    await undefined;
    car.set("boost", 1);
    return 0;
  });
  const [first, second] = [await stage.join({}), await stage.join({})];
  first.model.set("car", "pos", { x: 1, y: 1 });
  second.client.events.emit("ping", 0);
  await stage.settle();
  await stage.world.net.until(first.client.requests.call("honk", 0));
  car.set("team", "red");
  assertEquals(audit, [["pos", 1], ["driver", 2], ["cargo", 1], ["boost", undefined], [
    "team",
    undefined,
  ]]);
});
