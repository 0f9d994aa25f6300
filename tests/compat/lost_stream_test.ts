import { assertMatch } from "@std/assert";
import { freshPort, NatsServer, operator } from "../cluster/nats.ts";
import { assertFails, Bare } from "../cluster/stores.ts";
import { until } from "../support/wait.ts";
import { testBefore } from "./releases.ts";
import { openStore } from "./stores.ts";

testBefore(
  "0.2",
  "a lost stream that its node makes again does not pass for the old",
  async (release) => {
    await using nats = await new NatsServer().start();
    await using admin = await operator(nats.url);
    await using node = await new Bare(nats.url).start();
    await admin.streams.delete("propwire_rooms");
    const old = openStore(release, { nats: nats.url }, freshPort());
    await old.start(() => []);
    await using _closing = { [Symbol.asyncDispose]: () => old.close() };
    await assertFails(() => node.open("hall"), /lost the rooms/);
    assertMatch(await until(() => node.store.problem), /lost the rooms/);
  },
);
