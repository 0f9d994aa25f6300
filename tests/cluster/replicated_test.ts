import { assertEquals } from "@std/assert";
import { record } from "../store/conformance.ts";
import { NatsCluster } from "./nats.ts";
import { Bare } from "./stores.ts";

Deno.test("of nodes that race for a room on replicated NATS, exactly one gets it", async () => {
  await using nats = await new NatsCluster().start();
  await using stack = new AsyncDisposableStack();
  const nodes = nats.urls.map((url) => stack.use(new Bare(url)));
  await Promise.all(nodes.map((node) => node.start()));
  assertEquals((await nats.info("propwire_rooms")).config.num_replicas, 3);
  assertEquals(new Set(nodes.map((node) => node.store.secret!.join())).size, 1);
  for (let room = 0; room < 20; room++) {
    const stored = [];
    for (let round = 0; round < 5; round++) {
      const tries = await Promise.allSettled(nodes.map((node) => node.open(`room-${room}`)));
      const winners = tries.flatMap((each) => each.status === "fulfilled" ? [each.value] : []);
      assertEquals(winners.map(({ records }) => records), [stored]);
      stored.push(record(round));
      await winners[0].log.append(record(round));
      await winners[0].log.close();
    }
  }
});
