import { assert, assertEquals } from "@std/assert";
import { Room } from "../../../mod.ts";
import { serve as serveOffline } from "../../../src/offline/mod.ts";
import { sqliteStore } from "../../../src/store/mod.ts";
import { testServer } from "../../../src/testing/mod.ts";
import { temporaryFolder } from "../../web/support.ts";
import { rinkActions, schema } from "./rink.ts";

function rinkWith(actions) {
  const room = new Room({ schema, actions });
  room.model.create("puck", { x: 10 });
  room.on("join", ({ id }) => room.model.create(`c${id}`, { x: 0, stick: 0 }, { owner: id }));
  return room;
}

Deno.test("a step runs offline", async () => {
  const actions = rinkActions({});
  await using server = await serveOffline(rinkWith(actions));
  await using client = await server.connect({ schema, actions });
  const puck = client.model.get("puck");
  client.events.emit("steer", 20);
  await new Promise((resolve) =>
    client.model.addListener({ propertyChanged: () => puck.confirmed("x") > 10 && resolve(0) })
  );
  assert(puck.get("x") > puck.confirmed("x"));
});

Deno.test("a step goes on through testServer's restart, unless the version has changed", async () => {
  const actions = rinkActions({}, { version: "1" });
  let served = actions;
  using folder = temporaryFolder();
  await using server = await testServer(() => rinkWith(served), {
    store: sqliteStore(`${folder.path}/rink.db`),
  });
  const client = await server.connect({ schema, actions, simulate: { delay: 50 } });
  const cart = client.model.get("c1");
  client.events.repeat("steer", () => 1);
  await server.advance(1000);
  await server.restart(2000);
  await server.advance(3000);
  const { corrections } = client.stats, x = cart.get("x");
  await server.advance(1000);
  assert(cart.get("x") - x > 55 && cart.get("x") > cart.confirmed("x"));
  assertEquals(client.stats.corrections, corrections);

  served = rinkActions({}, { version: "2" });
  await server.restart();
  assertEquals((await server.run(client.closed)).reason, "schema-mismatch");
});
