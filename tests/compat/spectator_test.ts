import { assertEquals, assertRejects } from "@std/assert";
import { PropwireError, spectate } from "../../mod.ts";
import { testReleases } from "./releases.ts";

testReleases("its server is found to have no spectators, and seats none", async ({ main }) => {
  const room = new main.Room();
  let joins = 0;
  room.on("join", () => joins++);
  await using server = await main.serve(room, { port: 0 });
  const error = await assertRejects(() => spectate(server.url), PropwireError);
  assertEquals([error.code, joins], ["unsupported", 0]);
});
