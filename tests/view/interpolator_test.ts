import { assertEquals, assertThrows } from "@std/assert";
import type { Handle } from "../../src/model/handle.ts";
import { Model } from "../../src/model/standalone.ts";
import { systemPlatform } from "../../src/base/platform.ts";
import { PropertySetter } from "../../src/view/property_setter.ts";
import { View } from "../../src/view/view.ts";
import { type Shown, SKEW, Stage } from "./stage.ts";

Deno.test("a first value shows at once, and later ones glide a delay behind", () => {
  const stage = new Stage().tick(0, 0);
  assertEquals(stage.shown, 0);
  stage.tick(50, 10).tick(100, 30);
  assertEquals(stage.frames(100, 125, 150, 175, 200, 900), [0, 5, 10, 20, 30, 30]);
});

Deno.test("keys that are not named are applied at once", () => {
  const stage = new Stage().tick(0, 0).tick(50, 10);
  stage.model.set("a", "plain", 1);
  stage.model.set("a", "plain", 2);
  assertEquals(stage.view.get("a"), { id: "a", v: 0, plain: 2 });
});

Deno.test("the delay can be chosen, and by default covers two slow ticks", () => {
  assertEquals(new Stage({ delay: 300 }).tick(0, 0).tick(50, 10).frames(300, 325), [0, 5]);
  assertEquals(new Stage({ interval: 200 }).tick(0, 0).tick(200, 10).frames(400, 500), [0, 5]);
  assertEquals(new Stage({ delay: 0 }).tick(0, 0).tick(50, 10).frames(50), [10]);
});

Deno.test("after a pause a value holds still, then moves for one tick", () => {
  const stage = new Stage().tick(0, 0).tick(50, 10);
  stage.frames(200);
  stage.tick(60_000, 20);
  assertEquals(stage.frames(60_000, 60_050, 60_075, 60_100), [10, 10, 15, 20]);
});

Deno.test("a value that changes every other tick moves evenly", () => {
  const stage = new Stage().tick(0, 0).tick(50, 0.5).tick(150, 100.5);
  assertEquals(stage.frames(175, 200, 225, 250), [25.5, 50.5, 75.5, 100.5]);
});

Deno.test("ticks that end early keep the speed even", () => {
  const stage = new Stage().tick(0, 0).tick(50, 50).tick(58, 58).tick(90, 90).tick(100, 100);
  assertEquals(stage.frames(125, 154, 174, 195), [25, 54, 74, 95]);
});

Deno.test("of several changes in one instant, only the last is approached", () => {
  const stage = new Stage().tick(0, 0).tick(50, -99).tick(50, 77).tick(50.5, 10);
  assertEquals(stage.frames(125, 150), [5, 10]);
});

Deno.test("in a room without a tick rate a change takes the delay", () => {
  const stage = new Stage({ interval: 0 }).tick(0, 0).tick(5000, 10);
  assertEquals(stage.frames(5000, 5050, 5100), [0, 5, 10]);
});

Deno.test("a late tick moves on from what is shown, without a jump", () => {
  const stage = new Stage().tick(0, 0).tick(50, 10);
  assertEquals(stage.frames(170), [10]);
  assertEquals(stage.tick(100, 20, 80).frames(180, 190, 200), [10, 15, 20]);
});

Deno.test("a teleport jumps at its moment, with the motion before and after it intact", () => {
  for (const teleport of [50, { v: 50 }]) {
    const stage = new Stage({ teleport, delay: 150 }).tick(0, 0).tick(50, 50).tick(100, 900);
    stage.tick(150, 910);
    assertEquals(stage.frames(175, 200, 249, 250, 275), [25, 50, 50, 900, 905]);
  }
});

Deno.test("nothing slides into a resume, even if the server's clock has started again", () => {
  const stage = new Stage().tick(0, 0).tick(50, 10).tick(100, 20);
  const send = (now: number, time: number, value: number) => {
    stage.now = now;
    stage.timeline.time = time;
    stage.model.set("a", "v", value);
  };
  stage.timeline.era++;
  send(110, 7, 500);
  assertEquals([stage.shown, ...stage.frames(125)], [500, 500]);
  send(160, 57, 510);
  assertEquals(stage.frames(210, 235, 260), [500, 505, 510]);
});

Deno.test("a resume ends the motion of values that it did not change", () => {
  const stage = new Stage().tick(0, 0).tick(50, 10).tick(100, 20);
  stage.timeline.era++;
  assertEquals(stage.frames(110), [20]);
  assertEquals(stage.tick(150, 30).frames(200, 225), [20, 25]);
});

Deno.test("the first change after a quiet resume glides", () => {
  const stage = new Stage().tick(0, 0);
  stage.timeline.era++;
  stage.frames(500);
  assertEquals(stage.tick(1000, 10).frames(1050, 1075), [0, 5]);
});

Deno.test("a client's own write shows at once, and older motion does not undo it", () => {
  const stage = new Stage().tick(0, 0).tick(50, 10).tick(100, 20);
  const object = stage.model.get("a") as Handle;
  const entry = object.table.rules.entry("a", "v", 99);
  object.cover(entry);
  object.table.notices.changed(object, entry, 20);
  assertEquals([stage.shown, ...stage.frames(125, 300)], [99, 99, 99]);
  object.uncover("v");
  assertEquals(stage.tick(400, 89).frames(450, 475, 500), [99, 94, 89]);
});

Deno.test("deleting a property or destroying its object ends its motion", () => {
  const stage = new Stage().tick(0, 0).tick(50, 10);
  stage.model.get("a")!.delete("v");
  assertEquals(stage.frames(125), [undefined]);
  assertEquals(stage.tick(150, 70).shown, 70);
  stage.tick(200, 80).model.destroy("a");
  stage.tick(250, -5);
  const { calls } = stage;
  assertEquals(stage.frames(275, 400), [-5, -5]);
  assertEquals(stage.calls, calls);
});

Deno.test("update calls only the setters of what moves", () => {
  const stage = new Stage().tick(0, 0);
  for (let i = 0; i < 1000; i++) stage.model.create(`still-${i}`, { v: i });
  stage.tick(50, 10).calls = 0;
  stage.frames(60, 90, 125, 125, 150, 170, 900);
  assertEquals(stage.calls, 2);
});

Deno.test("a view that was not updated for long goes straight to the present", () => {
  const stage = new Stage();
  for (let time = 0; time <= 100_000; time += 50) stage.tick(time, time);
  assertEquals(stage.frames(100_025), [99_925]);
});

Deno.test("a setter that throws or rejects in update is reported, and the rest move", async () => {
  const stage = new Stage({
    onSet(id, value) {
      if (value === 5 && id === "throws") throw id;
      if (value === 5 && id === "rejects") return Promise.reject(id);
    },
  });
  for (const id of ["throws", "rejects", "a"]) stage.model.create(id, { v: 0 });
  stage.now = 50;
  stage.timeline.time = SKEW + 50;
  for (const object of stage.model) object.set("v", 10);
  assertEquals(stage.frames(125, 150), [5, 10]);
  await Promise.resolve();
  assertEquals(stage.errors, ["throws", "rejects"]);
  assertEquals(stage.view.get("throws")!.v, 10);
});

Deno.test("a setter that writes its own key runs once per update", () => {
  let feeding = false;
  const stage: Stage = new Stage({
    delay: 0,
    onSet: (id, value) => feeding && stage.calls < 99 && stage.model.set(id, "v", +value! + 1),
  });
  stage.tick(0, 0).tick(50, 10);
  feeding = true;
  assertEquals(stage.frames(50, 60), [10, 11]);
});

Deno.test("a model without a timeline glides on the local clock", () => {
  const { now } = systemPlatform;
  let time = 1000;
  systemPlatform.now = () => time;
  try {
    const model = new Model();
    const setters = new PropertySetter<Shown>().add("v", (to, value) => to.v = value);
    const view = new View<Shown>({ create: () => ({}), setters, interpolate: { keys: ["v"] } });
    model.addListener(view);
    model.create("a", { v: 0 }).set("v", 10);
    const shown = [1000, 1050, 1100].map((moment) => {
      time = moment;
      view.update();
      return view.get("a")!.v;
    });
    assertEquals(shown, [0, 5, 10]);
  } finally {
    systemPlatform.now = now;
  }
});

Deno.test("mistakes in interpolate are refused by name", () => {
  const cases: [object, string][] = [
    [{ keys: undefined }, "expected keys to be an array of keys"],
    [{ keys: "v" }, "expected keys to be an array of keys"],
    [{ keys: ["w"] }, 'Cannot interpolate "w": add a setter'],
    [{ delay: -1 }, "expected delay to be"],
    [{ delay: Infinity }, "expected delay to be"],
    [{ teleport: NaN }, "expected teleport to be"],
    [{ teleport: { v: "far" } }, "expected teleport to be"],
    [{ teleport: { plain: 1 } }, 'Cannot use teleport for "plain"'],
    [{ dely: 1 }, 'no option "dely"'],
  ];
  for (const [options, message] of cases) {
    assertThrows(() => new Stage(options), TypeError, message);
  }
});

Deno.test("a view of the server's own model jumps to a force, and glides again after it", () => {
  const stage = new Stage().tick(0, 0).tick(50, 0);
  stage.model.get("a")!.force("v", 10);
  assertEquals(stage.frames(125, 149, 150), [0, 0, 10]);
  assertEquals(stage.tick(300, 20).frames(375), [15]);
});
