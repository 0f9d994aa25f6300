import { assertEquals, assertRejects } from "@std/assert";
import type { Room } from "@propwire/propwire";
import { join } from "node:path";
import { Tab } from "../support/seats.ts";
import { PATIENT, until } from "../support/wait.ts";
import type { Build } from "./build.ts";
import { startMatch } from "./match.ts";
import { testBefore, testReleases, today } from "./releases.ts";
import { scratch } from "./scratch.ts";

testBefore("0.2", "against its server remember fails as unsupported", async (server) => {
  await using match = await startMatch({ server, client: today }, "tcp", new server.main.Room());
  const joining = () => match.join({ schema: undefined, remember: new Tab() });
  assertEquals((await assertRejects(joining, today.main.PropwireError)).code, "unsupported");
});

testReleases(
  "its client rejoins by identity, is replaced, and learns of the end",
  async ({ main }) => {
    const room = new today.main.Room({ identity: (auth) => auth.user, writes: "anyone" });
    const log: unknown[] = [];
    room.on("rejoin", ({ id }) => log.push(id));
    room.events.on("say", (text) => log.push(text));
    room.requests.handle("double", (n) => Number(n) * 2);
    await using server = await today.main.serve(() => room, {
      port: 0,
      authenticate: ({ token }) => ({ user: token }),
    });
    await using watcher = await today.main.connect(server.url, { ...PATIENT, token: "bob" });
    const enter = () => main.connect(server.url, { ...PATIENT, token: "ann" });
    await using first = await enter();
    first.model.create("card", { old: true }, { owner: first.id });
    first.events.emit("say", "first");
    assertEquals(await first.requests.call("double", 1), 2);
    await until(() => watcher.model.get("card"));

    await using second = await enter();
    assertEquals([second.id, (await first.closed).reason], [first.id, "replaced"]);
    // It counts its stamps from the start again, so this card has the stamp of the last.
    second.model.destroy("card");
    second.model.create("card", { fresh: true });
    second.events.emit("say", "second");
    assertEquals(await second.requests.call("double", 2), 4);
    for (const client of [second, watcher]) await client.sync();
    for (const { model } of [room, second, watcher]) {
      assertEquals([model.toJSON(), model.get("card")!.owner], [
        { card: { fresh: true } },
        undefined,
      ]);
    }
    assertEquals(log, ["first", first.id, "second"]);

    await room.close({ message: "Ann wins" });
    assertEquals(await second.closed, { reason: "dismissed", message: "Ann wins" });
  },
);

testReleases(
  "a room in its store opens whole and private, and can then be listed",
  async (release) => {
    using folder = scratch();
    const path = join(folder.path, "rooms.db");
    const visit = async ({ main, store }: Build, room: Room, meanwhile: () => void) => {
      await using server = await main.serve(() => room, {
        port: 0,
        store: store.sqliteStore(path),
        authenticate: () => ({ user: "ann" }),
      });
      await using client = await main.connect(`${server.url}/duel/old`, PATIENT);
      meanwhile();
      await client.sync();
      assertEquals([room.model.toJSON(), room.members.size], [{ board: { turn: 7 } }, 1]);
    };
    const old = new release.main.Room();
    await visit(release, old, () => old.model.create("board", { turn: 7 }));
    const make = () =>
      new today.main.Room({ listing: { new: true }, identity: (auth) => auth.user });
    const [first, second] = [make(), make()];
    await visit(today, first, () => {
      assertEquals(first.listing, undefined);
      first.listing = { old: true };
    });
    await visit(today, second, () => assertEquals(second.listing, { old: true }));
    // The release reads past what it does not know.
    await visit(release, new release.main.Room(), () => {});
  },
);
