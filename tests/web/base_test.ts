import { assertEquals, assertMatch, assertThrows } from "@std/assert";
import { connect, Room } from "../../mod.ts";
import { openClient } from "../../src/connect/open.ts";
import { LOBBY } from "../../src/inspector/contract.ts";
import { parseUrl } from "../../src/transport/address.ts";
import { dialWebSocket } from "../../src/transport/websocket/websocket.ts";
import { web } from "../../src/web/mod.ts";
import { PATIENT } from "../support/wait.ts";
import { ask, site, temporaryFolder, UPGRADE, urlOf } from "./support.ts";

Deno.test("the base is no part of a room's name, whether or not a proxy strips it", async () => {
  await using server = await site({ base: "/a/game/" }, {}, () => new Room());
  for (const name of ["", "one", "a/game/two"]) {
    const url = `${urlOf(server, "ws")}/a/game${name && "/"}${name}`;
    await using direct = await connect(url, PATIENT);
    const dial = dialWebSocket(parseUrl(`${urlOf(server, "ws")}/${name}`));
    await using stripped = await openClient([{ ...parseUrl(url), url, dial }], PATIENT);
    await using tcp = await connect(`${server.url}/${name}`, PATIENT);
    assertEquals([direct.room, stripped.room, tcp.room], [name, name, name]);
  }
  await using beside = await connect(`${urlOf(server, "ws")}/a/games`, PATIENT);
  assertEquals(beside.room, "a/games");
});

Deno.test("routes, files and fetch answer alike with the base and without", async () => {
  using folder = temporaryFolder({ "index.html": "home" });
  const fetch = ({ url }: Request) => new Response(url);
  await using server = await site({ base: "/game", static: folder.path, inspector: "open", fetch });
  for (const base of ["/game", ""]) {
    assertMatch((await ask(server, `GET ${base}/healthz`)).text, /\nok\n$/);
    assertMatch((await ask(server, `GET ${base}/`)).text, /\nhome$/);
    assertMatch((await ask(server, `GET ${base}/inspector/`)).text, /<html/);
    assertMatch((await ask(server, `GET ${base}/api?a`)).text, /\nhttp:\/\/127.0.0.1\/api\?a\r/);
  }
  assertMatch((await ask(server, "GET /game?a")).text, / 302 [^]*location: \.\/game\/\?a\r/);
  await using _page = await connect(`${urlOf(server, "ws")}/game/inspector/ws/${LOBBY}`, PATIENT);
  assertEquals(server.stats.members, 0);
});

Deno.test("a base that is no plain path is refused", () => {
  for (const base of ["game", "/a//b", "/a/../b", "/a?b", "/a b", "https://example.com/a"]) {
    assertThrows(() => web({ base }), TypeError, 'such as "/game"');
  }
});

Deno.test("fetchOrigins lets another site reach fetch, and nothing else", async () => {
  using folder = temporaryFolder({ page: "file" });
  const origin = "https://app.example";
  const fetch = () => new Response("fetched");
  await using server = await site({ static: folder.path, fetch, fetchOrigins: [origin] });
  for (const line of ["OPTIONS /api", "POST /api", "GET /page"]) {
    assertMatch((await ask(server, line, { origin })).text, / 200 [^]*fetched/);
  }
  const refused = [
    await ask(server, "GET /metrics", { origin }),
    await ask(server, "GET /", { origin, ...UPGRADE }),
    await ask(server, "GET /api", { origin, host: "app.example" }),
    await ask(server, "GET /api", { origin: "https://other.example" }),
  ];
  assertEquals(refused.map(({ status }) => status), [403, 403, 403, 403]);
  assertThrows(() => web({ fetchOrigins: ["*"] }), TypeError, "fetch beside fetchOrigins");
});
