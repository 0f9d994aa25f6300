import { assertEquals } from "@std/assert";
import { inTime, startMatch } from "./match.ts";
import { testBefore, today } from "./releases.ts";

testBefore("0.2", "its client reads a schema with t.none(), and uses it", async (client) => {
  const { defineSchema, Room, t } = today.main;
  const schema = defineSchema({
    events: { pass: t.none() },
    requests: { ready: { input: t.none(), output: t.none() } },
  });
  const room = new Room({ schema, relay: true }), heard = [];
  room.events.on("pass", (payload) => heard.push(["room", payload]));
  room.requests.handle("ready", () => {});
  await using match = await startMatch({ server: today, client }, "tcp", room);
  const [ann, bob] = [
    await match.join({ schema: undefined }),
    await match.join({ schema: undefined }),
  ];
  bob.events.on("pass", (payload) => heard.push(["bob", payload]));
  ann.events.emit("pass");
  // The description lets one word through, which must not cost the sender its link.
  ann.events.emit("pass", "t.none()");
  assertEquals(await inTime(ann.requests.call("ready"), "an answer"), undefined);
  await match.sync();
  assertEquals(heard.sort(), ["bob", "bob", "room", "room"].map((who) => [who, undefined]));
});
