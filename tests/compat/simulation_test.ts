import type { openClient } from "../../src/connect/open.ts";
import { cross } from "../simulation/crossed.ts";
import { simulate } from "../simulation/moves.ts";
import { type Build, urlIn } from "./build.ts";
import { testTogether } from "./releases.ts";

/** No entry point of a release takes a clock, so these tests alone reach inside it. */
function openersOf(releases: Build[]): Promise<(typeof openClient)[]> {
  return Promise.all(
    releases.map(async ({ root }) => (await import(urlIn(root, "src/connect/open.ts"))).openClient),
  );
}

testTogether("their clients play beside today's in a room that uses everything", async (all) => {
  const openers = await openersOf(all);
  for (let seed = 1; seed <= 200; seed++) await simulate(seed, openers);
});

testTogether("their clients play in rooms that step, lag, record and transfer", async (all) => {
  const openers = await openersOf(all);
  for (let seed = 1; seed <= 30; seed++) await cross(seed, openers);
});
