import { assertEquals, assertRejects } from "@std/assert";
import { freshPort, NatsServer } from "../cluster/nats.ts";
import { PATIENT, until } from "../support/wait.ts";
import { testSince, today } from "./releases.ts";
import { openStore } from "./stores.ts";

const { connect, ranked, Room, serve } = today.main;
const lobby = { queues: { duel: ranked({ teams: 1, size: 1 }) } };
const matching = { ...PATIENT, match: {} };

async function assertUnsupported(work: Promise<unknown>, text: string): Promise<void> {
  const error = await assertRejects(() => work, Error, text);
  assertEquals((error as { code?: string }).code, "unsupported");
}

testSince("0.2", "its client is refused at a queue", async ({ main }) => {
  await using server = await serve(() => new Room(), { port: 0, lobby });
  await assertUnsupported(main.connect(`${server.url}/duel`, matching), "too old");
});

testSince("0.2", "its server does not match a party as single players", async ({ main }) => {
  await using server = await main.serve(() => new main.Room(), { port: 0, lobby: true });
  const party = { id: "code", size: 2 };
  await assertUnsupported(connect(`${server.url}/duel`, { ...matching, party }), "too old");
});

testSince("0.2", "queues are unsupported until its node has left the cluster", async (release) => {
  await using nats = await new NatsServer().start();
  const place = { nats: nats.url }, [oldPort, port] = [freshPort(), freshPort()];
  await using old = await release.main.serve(() => new release.main.Room(), {
    port: oldPort,
    store: openStore(release, place, oldPort),
    lobby: true,
  });
  const store = openStore(today, place, port);
  await using server = await serve(() => new Room(), { port, store, lobby });
  const queue = () => connect(`${server.url}/duel`, matching);
  await assertUnsupported(queue(), "release 0.2");
  await assertUnsupported(server.remote.open("duel"), "release 0.2");
  await old.close();
  await (await until(() => queue().catch(() => undefined))).close();
});
