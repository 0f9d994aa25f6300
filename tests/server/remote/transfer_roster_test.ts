import { assertEquals } from "@std/assert";
import { Room } from "../../../mod.ts";
import { testServer } from "../../../src/testing/mod.ts";

Deno.test("a transferred client hears the others join, and not itself", async () => {
  await using server = await testServer(() => {
    const room = new Room();
    room.requests.handle("go", (_, member) => member.transfer("b"));
    return room;
  });
  await server.connect({ room: "b", name: "bob" });
  const ann = await server.connect({ room: "a", name: "ann" }), heard: string[] = [];
  ann.on("join", ({ name }) => heard.push(`join ${name}`));
  ann.on("leave", ({ name }) => heard.push(`leave ${name}`));
  await server.run(ann.requests.call("go"));
  await server.advance(1000);
  assertEquals([ann.room, ann.roster.size, heard], ["b", 2, ["join bob"]]);
});
