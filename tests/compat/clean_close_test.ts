import { assertEquals } from "@std/assert";
import { freshPort } from "../cluster/nats.ts";
import { MemoryStore } from "../journal/memory_store.ts";
import { PATIENT, until } from "../support/wait.ts";
import type { Build } from "./build.ts";
import { testBefore, testSince, today } from "./releases.ts";

/** Has a server owe a client an event as it closes, and `next` serve the store after it. */
async function restartOwing(clientBuild: Build, next: Build, last: Build = today) {
  const options = { port: freshPort(), store: new MemoryStore() };
  const first = new last.main.Room();
  first.model.create("orc", { hp: 7 });
  await using server = await last.main.serve(first, options);
  // What it has not polled when its link drops, it has not received.
  const url = `tcp://127.0.0.1:${options.port}`;
  await using client = await clientBuild.main.connect(url, { ...PATIENT, poll: true });
  const heard: unknown[] = [], resumes: unknown[] = [];
  client.events.on("note", (text) => void heard.push(text));
  client.on("reconnect", (how) => void resumes.push(how));
  first.events.emit("note", "owed");
  await server.close();
  const second = new next.main.Room();
  await using _next = await next.main.serve(second, options);
  await until(() => second.members.get(client.id)?.connected);
  await until(() => (client.poll(), resumes.length > 0));
  return { heard, resumes, model: second.model.toJSON() };
}

testBefore("0.2", "its client gets what it was owed at a planned restart", async (release) => {
  assertEquals(await restartOwing(release, today), {
    heard: ["owed"],
    resumes: [{ lossless: false }],
    model: { orc: { hp: 7 } },
  });
});

testBefore(
  "0.2",
  "its server reads past the mark of a clean close, and the client knows",
  async (release) => {
    assertEquals(await restartOwing(today, release), {
      heard: [],
      resumes: [{ lossless: false, messagesLost: true }],
      model: { orc: { hp: 7 } },
    });
  },
);

testSince(
  "0.2",
  "a planned restart loses no message, whichever side is the release",
  async (old) => {
    const sides = [[old, today, today], [today, old, today], [today, today, old], [
      old,
      today,
      old,
    ]];
    for (const [client, next, last] of sides) {
      assertEquals(await restartOwing(client, next, last), {
        heard: ["owed"],
        resumes: [{ lossless: false, messagesLost: false }],
        model: { orc: { hp: 7 } },
      });
    }
  },
);
