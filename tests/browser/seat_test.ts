import { assertEquals } from "@std/assert";
import { connect, defineSchema, Room, serve, t } from "../../mod.ts";
import { web } from "../../src/web/mod.ts";
import { PATIENT, until } from "../support/wait.ts";
import { urlOf } from "../web/support.ts";
import { launch, type Page, visit } from "./support.ts";

const PAGE = `<!DOCTYPE html><script type="module">
  import { connect } from "/propwire.js";
  if (location.search === "?barred") {
    Object.defineProperty(window, "sessionStorage", { get() { throw new DOMException("barred"); } });
  } else if (location.search === "?blocked") {
    const fail = () => { throw new DOMException("blocked", "SecurityError"); };
    for (const name of ["getItem", "setItem", "removeItem"]) Storage.prototype[name] = fail;
  } else if (location.search === "?full") {
    sessionStorage.clear();
    for (let size = 2 ** 23, key = 0; size >= 1;) {
      try { sessionStorage.setItem(key++, "x".repeat(size)); } catch { size /= 2; }
    }
  }
  const options = { match: { mode: "ranked" }, remember: true, timeout: 30000 };
  window.client = await connect("/duel", options);
  window.hand = client.model.get("p" + client.id).get("hand");
</script>`;

const schema = defineSchema({
  properties: { hand: t.string({ private: true }), turn: t.int() },
  requests: { play: { input: t.int(), output: t.bool() } },
});

/** A server of card tables, at which the first to join has the turn. */
async function casino(maxClients?: number) {
  const rooms: Room<typeof schema>[] = [], log: string[] = [];
  const fetch = () => new Response(PAGE, { headers: { "content-type": "text/html" } });
  const server = await serve((_, { match }) => {
    const room = new Room({ schema, maxClients, listing: match });
    const table = room.model.create("table", { turn: 1 });
    room.on("join", ({ id }) => room.model.create(`p${id}`, { hand: `ace ${id}` }, { owner: id }));
    room.on("rejoin", ({ id }) => log.push(`rejoin ${id}`));
    room.on("leave", ({ id }, reason) => log.push(`${reason} ${id}`));
    room.requests.handle("play", (_, { id }) => table.get("turn") === id);
    rooms.push(room);
    return room;
  }, { port: 0, lobby: true, web: web({ fetch }) });
  return Object.assign(server, { log, tables: rooms });
}

const handOf = (page: Page) => until(() => page.evaluate<string>("window.hand"));

Deno.test("a reload keeps member, hand and turn, and a duplicated tab takes over once", async () => {
  await using server = await casino(2);
  await using browser = await launch();
  const { page, errors } = await visit(browser, urlOf(server));
  assertEquals(await handOf(page), "ace 1");
  await using rival = await connect(`${server.url}/duel`, {
    ...PATIENT,
    match: { mode: "ranked" },
  });
  await page.reload();
  assertEquals(await handOf(page), "ace 1");
  assertEquals(await page.evaluate("client.requests.call('play', 1)"), true);

  // A window that a page opens starts with a copy of its sessionStorage.
  const [twin] = await Promise.all([page.waitForEvent("popup"), page.evaluate("void open('/')")]);
  await twin.waitForURL(urlOf(server));
  assertEquals(await handOf(twin), "ace 1");
  assertEquals(await page.evaluate("client.closed.then(({ reason }) => reason)"), "replaced");
  await page.goto("about:blank");
  assertEquals(await twin.evaluate("client.requests.call('play', 1)"), true);
  await rival.sync();
  assertEquals([rival.roster.size, rival.model.get("p1")!.get("hand")], [2, undefined]);
  assertEquals([server.log, server.tables.length, errors], [["rejoin 1", "rejoin 1"], 1, []]);
});

Deno.test("garbage in sessionStorage, or a full or blocked one, gives an ordinary join", async () => {
  await using server = await casino();
  await using _host = await server.connect({ room: "duel", match: { mode: "ranked" } });
  await using browser = await launch();
  const { page, errors } = await visit(browser, urlOf(server));
  assertEquals(await handOf(page), "ace 2");
  await page.evaluate("for (const key of Object.keys(sessionStorage)) sessionStorage[key] = '{]'");
  await page.reload();
  assertEquals(await handOf(page), "ace 3");
  let id = 3;
  for (const fault of ["full", "full", "blocked", "barred", "blocked"]) {
    await page.goto(`${urlOf(server)}?${fault}`);
    assertEquals(await handOf(page), `ace ${++id}`);
  }
  // A page that could not store its seat leaves, so that nobody waits for it.
  await until(() => server.log.length >= 4);
  assertEquals([server.log.toSorted(), errors], [["left 4", "left 5", "left 6", "left 7"], []]);
});
