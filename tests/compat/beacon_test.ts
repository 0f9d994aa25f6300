import { assertEquals } from "@std/assert";
import { PATIENT } from "../support/wait.ts";
import type { Build } from "./build.ts";
import { testReleases, today } from "./releases.ts";

/** How many beacons today's browser client sends as it leaves a server of that build. */
async function beaconsTo({ main, web }: Build): Promise<number> {
  let beacons = 0;
  Object.assign(navigator, { sendBeacon: () => ++beacons });
  using _ = { [Symbol.dispose]: () => void Reflect.deleteProperty(navigator, "sendBeacon") };
  await using server = await main.serve(new main.Room(), { port: 0, web: web.web() });
  await (await today.browser.connect(`ws://127.0.0.1:${server.port}`, PATIENT)).close();
  return beacons;
}

// Its `fetch` would be handed the member's secret.
testReleases("its server is sent no beacon", async (release) => {
  assertEquals([await beaconsTo(release), await beaconsTo(today)], [0, 1]);
});
