import { assertEquals, assertLess, assertStrictEquals, assertThrows } from "@std/assert";
import { grid } from "../../../mod.ts";
import { OccupiedCells } from "../../../src/room/interest/area.ts";
import { cellNamed } from "../../../src/room/interest/nearby_zones.ts";
import { coreOf } from "../../../src/room/room.ts";
import { countCalls } from "../../support/intercept.ts";
import { fleet } from "../sight/fleet.ts";

const interest = grid({ key: "pos", cell: 10 });
const ids = (model: Iterable<{ id: string }>) => [...model].map(({ id }) => id).sort();
const at = (x: number, y = 5) => ({ pos: { x, y } });
const ALL = { x: -1e300, y: -1e300, width: 2e300, height: 2e300 };

Deno.test("an area shows the cells under it, beside the zones, until another replaces it", async () => {
  await using stage = await fleet({ interest });
  for (const x of [5, 25, 45, -15]) stage.room.model.create(`at ${x}`, at(x));
  const { model, member } = await stage.join({});
  member.watch(["2,0"]);
  member.watchArea({ x: 2, y: 2, width: 25, height: 5 });
  await stage.settle();
  assertEquals(ids(model), ["at 25", "at 5"]);
  member.watchArea({ x: -18, y: 5, width: 0, height: 0 });
  await stage.settle();
  assertEquals(ids(model), ["at -15", "at 25"]);
  member.watchArea(undefined);
  await stage.settle();
  assertEquals(ids(model), ["at 25"]);
});

Deno.test("an object inside an area is seen, though it still counts as in the cell outside", async () => {
  await using stage = await fleet({ interest });
  const van = stage.room.model.create("van", at(9));
  const { model, member } = await stage.join({});
  van.set("pos", { x: 10.5, y: 5 });
  member.watchArea({ x: 10, y: 2, width: 5, height: 5 });
  await stage.settle();
  assertEquals([van.zone, ids(model)], ["0,0", ["van"]]);
});

Deno.test("an area of any size costs the cells that hold objects, and follows those as they move", async () => {
  await using stage = await fleet({ interest });
  const van = stage.room.model.create("van", at(5));
  const { model, member } = await stage.join({});
  member.watchArea(ALL);
  await stage.settle();
  const handle = model.get("van")!;
  for (let x = 1000; x <= 50_000; x += 1000) {
    van.set("pos", { x, y: -x });
    await stage.settle();
    assertStrictEquals(model.get("van"), handle);
  }
  assertLess(coreOf(stage.room)!.encoder.zones.count, 5);
  van.set("company", "last words");
  stage.room.model.destroy("van");
  await stage.settle();
  assertEquals([handle.alive, handle.get("company")], [false, "last words"]);
});

Deno.test("another partition's objects that cross an area cost its watcher no byte", async () => {
  await using stage = await fleet({ interest, partition: "company" }, {
    heartbeat: 1e5,
    timeout: 1e6,
  });
  const van = stage.room.model.create("van", { company: "zeta", ...at(5) });
  const { client, member } = await stage.join({ company: "acme" });
  member.watchArea(ALL);
  await stage.settle();
  const before = client.stats.bytesReceived;
  for (let x = 100; x < 1000; x += 100) {
    van.set("pos", { x, y: 5 });
    await stage.settle();
  }
  assertEquals(client.stats.bytesReceived, before);
});

Deno.test("an area that is not finite, or has no grid, is refused with what to do", async () => {
  await using stage = await fleet({ interest });
  const { member } = await stage.join({});
  const watch = (area: unknown) => () => member.watchArea(area as never);
  assertThrows(
    watch({ ...ALL, width: Infinity }),
    TypeError,
    "width to be a finite number, 0 or more",
  );
  assertThrows(watch({ ...ALL, height: -1 }), TypeError, "received -1");
  assertThrows(watch({ ...ALL, x: NaN }), TypeError, "x to be a finite number, received NaN");
  assertThrows(watch({ x: 0, y: 0, w: 1, h: 1 }), TypeError, "but it is missing");
  for (const misplaced of [{ every: 500 }, { priority: 2 }]) {
    assertThrows(watch({ ...ALL, ...misplaced }), TypeError, "use watchArea(area, { every");
  }
  assertThrows(watch([0, 0, 1, 1]), TypeError, "x to be a finite number");
  assertThrows(watch(null), TypeError, "expected an object");
  await using plain = await fleet();
  const other = await plain.join({});
  assertThrows(() => other.member.watchArea(ALL), TypeError, "give it an interest");
});

Deno.test("an area that is replaced many times in a tick has its cells found once", async () => {
  await using stage = await fleet({ interest });
  stage.room.model.create("van", at(5));
  stage.room.model.create("bus", at(505));
  const { model, member } = await stage.join({});
  const searches = await countCalls(OccupiedCells.prototype, "within", () => {
    for (let x = 0; x <= 500; x += 10) member.watchArea({ x, y: 2, width: 8, height: 5 });
    return stage.settle();
  });
  assertEquals([ids(model), searches], [["bus"], 1]);
  // What the old area showed is out of the member's reach at once.
  member.watchArea({ x: 2, y: 2, width: 5, height: 5 });
  const { visibility } = coreOf(stage.room)!.roster.members.get(member.id)!;
  const objects = ["van", "bus"].map((id) => coreOf(stage.room)!.contents.byId.get(id)!);
  assertEquals(objects.map((object) => visibility.sees(object)), [true, false]);
});

Deno.test("cells that never held an object cost no byte as they go out of sight", async () => {
  await using stage = await fleet({ interest: grid({ key: "pos", cell: 10, radius: 10 }) });
  const { client, member } = await stage.join({});
  stage.room.model.create("van", at(5), { owner: member.id });
  await stage.settle();
  const before = client.stats.bytesReceived;
  stage.room.model.destroy("van");
  await stage.settle();
  assertEquals(client.model.toJSON(), {});
  assertLess(client.stats.bytesReceived - before, 100);
});

Deno.test("a zone is a cell only under the very name that a grid gives it", () => {
  assertEquals(["0,0", "-12,340", "1073741824,-1"].map(cellNamed), [
    { column: 0, row: 0 },
    { column: -12, row: 340 },
    { column: 2 ** 30, row: -1 },
  ]);
  const others = "|,|1|1,|,1|-,1|-0,1|01,1|1,-01|1,2,3|1.5,2|1e3,2| 1,2|+1,2|a,b|12345678901,1";
  assertEquals([...others.split("|"), undefined].filter(cellNamed), []);
});
