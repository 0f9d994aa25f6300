import { assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import * as main from "../../mod.ts";
import * as browser from "../../src/browser/mod.ts";
import * as offline from "../../src/offline/mod.ts";

const { PropwireError, Room, serve } = offline;

Deno.test("offline has the classes of the other entry points, and nothing that dials", () => {
  for (const { connect: _, serve: __, spectate: ___, ...shared } of [{ serve, ...browser }, main]) {
    for (const [name, value] of Object.entries(shared)) {
      assertStrictEquals<unknown>(offline[name as keyof typeof offline], value, name);
    }
  }
  assertEquals(["connect" in offline, "spectate" in offline], [false, false]);
});

Deno.test("an offline server matches and authenticates its clients, with no port", async () => {
  await using server = await serve(
    (_, { match }) => match && new Room({ writes: "anyone", listing: {} }),
    { lobby: true, listen: false, authenticate: ({ token }) => token === "sesame" },
  );
  assertEquals([server.url, server.port], ["", 0]);
  const stranger = () => server.connect({ room: "duel", match: {} });
  assertEquals((await assertRejects(stranger, PropwireError)).code, "unauthorized");
  await using ann = await server.connect({ room: "duel", match: {}, token: "sesame" });
  await using bot = await server.connect({ room: "duel", match: {}, token: "sesame" });
  ann.model.create("orc", { hp: 3 });
  await ann.sync();
  await bot.sync();
  assertEquals(bot.model.toJSON(), { orc: { hp: 3 } });
});

Deno.test("an option that needs a port is refused by name", async () => {
  const given = { port: 0, hostname: "localhost", listen: true, tls: {}, web: {}, quic: true };
  for (const [name, value] of Object.entries({ ...given, webTransport: true })) {
    const start = () => serve(new Room(), { [name]: value });
    const error = await assertRejects(start, PropwireError, `with ${name} from /offline`);
    assertEquals(error.code, "unsupported");
  }
  const store = { open() {}, route() {} } as never;
  await assertRejects(() => serve(new Room(), { store }), PropwireError, "a cluster's store");
  await assertRejects(() => serve(new Room(), null as never), TypeError, "an object of options");
});
