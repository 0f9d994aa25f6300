import { assertEquals, assertThrows } from "@std/assert";
import { Room } from "../../../mod.ts";
import { World } from "../../support/world.ts";

Deno.test("after runs once and every keeps its beat, each at its time", async () => {
  const room = new Room();
  await using world = await World.of(room);
  const start = room.now, runs: [string, number][] = [];
  room.after(250, () => runs.push(["after", room.now - start]));
  room.every(100, () => runs.push(["every", room.now - start]));
  await world.net.advance(350);
  assertEquals(runs, [["every", 100], ["every", 200], ["after", 250], ["every", 300]]);
});

Deno.test("a deadline that has passed runs soon, not inside the call, and Infinity never", async () => {
  const room = new Room();
  await using world = await World.of(room);
  const runs: number[] = [];
  for (const delay of [-5, 0, Infinity]) room.after(delay, () => runs.push(delay));
  room.every(Infinity, () => runs.push(1));
  assertEquals(runs, []);
  await world.net.advance(1000);
  assertEquals(runs, [-5, 0]);
});

Deno.test("a timer can be cancelled: ahead, twice, from itself and from another", async () => {
  const room = new Room();
  const runs: string[] = [];
  room.after(10, () => runs.push("before opening"))();
  await using world = await World.of(room);
  const cancel = room.after(10, () => runs.push("ahead"));
  cancel();
  cancel();
  const stop = room.every(10, () => runs.push("itself") === 2 && stop());
  room.after(50, () => other());
  const other = room.after(50, () => runs.push("other"));
  await world.net.advance(200);
  assertEquals(runs, ["itself", "itself"]);
});

Deno.test("timers count from when the room opens, and stop with it", async () => {
  await using world = new World();
  const room = new Room(), runs: string[] = [];
  room.after(100, () => runs.push("early"));
  room.after(200, () => runs.push("late"));
  room.every(120, () => runs.push("every"));
  room.on("closing", () => void room.after(0, () => runs.push("from closing")));
  room.on("close", () => void room.after(0, () => runs.push("from close")));
  await world.net.advance(1000);
  const server = await world.serve(room);
  await world.net.advance(99);
  assertEquals(runs, []);
  await world.net.advance(51);
  await world.net.until(server.close());
  room.every(10, () => runs.push("after closing"));
  await world.net.advance(1000);
  assertEquals(runs, ["early", "every"]);
});

Deno.test("timers wait while their room is closed, and go on where they stood", async () => {
  const room = new Room(), runs: string[] = [];
  let opened = 0;
  room.every(25_000, () => runs.push("every"));
  room.after(70_000, () => runs.push("after"));
  const cancel = room.after(61_000, () => runs.push("cancelled"));
  await using world = await World.of(() => (opened++, room));
  await world.net.until((await world.join()).close());
  await world.net.advance(500_000);
  assertEquals([runs.splice(0), world.server!.stats.rooms], [["every", "every"], 0]);
  cancel();
  await world.join();
  await world.net.advance(9000);
  assertEquals([runs, opened], [[], 2]);
  await world.net.advance(32_000);
  assertEquals(runs, ["after", "every", "every"]);
});

Deno.test("in a polled room timers wait for poll, and missed runs are not made up", async () => {
  const room = new Room({ poll: true });
  await using world = await World.of(room);
  const runs: string[] = [];
  room.every(10, () => runs.push("every"));
  room.after(20, () => runs.push("after"));
  const cancel = room.after(30, () => runs.push("cancelled"));
  await world.net.advance(100);
  assertEquals(runs, []);
  cancel();
  room.poll();
  assertEquals(runs, ["every", "after"]);
  await world.net.advance(10);
  room.poll();
  assertEquals(runs, ["every", "after", "every"]);
});

Deno.test("what a timer throws or rejects with goes to on('error'), and it goes on", async () => {
  const room = new Room();
  await using world = await World.of(room);
  const errors: unknown[] = [];
  room.on("error", (error) => errors.push(error));
  room.every(10, () => {
    throw "thrown";
  });
  room.after(15, () => Promise.reject("rejected"));
  await world.net.advance(20);
  assertEquals(errors, ["thrown", "rejected", "thrown"]);
});

Deno.test("a wrong delay or handler throws at once", () => {
  const room = new Room(), nothing = () => {};
  for (const delay of [NaN, "5", undefined] as number[]) {
    assertThrows(() => room.after(delay, nothing), TypeError, "room.after expected a number");
  }
  for (const interval of [0, -1, NaN]) {
    assertThrows(() => room.every(interval, nothing), TypeError, "at least 1");
  }
  assertThrows(() => room.after(1, undefined!), TypeError, "a function to run");
});

Deno.test("a subclass may have a now, after and every of its own", async () => {
  const refuse = () => {
    throw new Error("The library used the subclass's own");
  };
  class WithFields extends Room {
    override now = 5;
    override after = refuse;
    override every = refuse;
  }
  class Assigning extends Room {
    turn(): void {
      Object.assign(this, { now: 4 });
      Object.assign(this, { now: this.now + 1 });
    }
  }
  const assigning = new Assigning();
  assigning.turn();
  for (const room of [new WithFields(), assigning]) {
    await using world = await World.of(room);
    const client = await world.join();
    await world.net.advance(1000);
    assertEquals([room.now, client.now], [5, world.net.platform.date()]);
  }
});
