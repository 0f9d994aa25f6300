// Run by react_test.ts, once for each React, which an import map chooses.
import { assert, assertEquals, assertStrictEquals } from "@std/assert";
import { Window } from "npm:happy-dom@20.0.11";
import { createElement as h, type ReactNode, StrictMode, version } from "react";
import { renderToString } from "react-dom/server";
import { type Client, defineSchema, Model, Room, serve, t } from "../../../mod.ts";
import * as hooks from "../../../src/react/mod.ts";
import { testServer } from "../../../src/testing/mod.ts";
import { web } from "../../../src/web/mod.ts";
import { PATIENT, until } from "../../support/wait.ts";

const { useClient, useEvent, useProperty, useQuery, useRoster } = hooks;
const window = new Window();
Object.assign(globalThis, { window, document: window.document });
const { flushSync } = await import("react-dom");
const { createRoot, hydrateRoot } = await import("react-dom/client");

const schema = defineSchema({
  properties: { kind: t.string(), hp: t.int(), pos: t.vec2(), bag: t.list(t.string()) },
  events: { say: t.string() },
});

/** A place to render in. It fails the test if React warns. */
function screen() {
  const element = window.document.createElement("div"), root = createRoot(element);
  const { error } = console, warnings: unknown[] = [];
  console.error = (...words) => void warnings.push(words);
  return {
    text: () => element.textContent,
    shows: (text: string) => until(() => element.textContent === text, text),
    render: (node: ReactNode) => flushSync(() => root.render(node)),
    [Symbol.dispose]() {
      root.unmount();
      console.error = error;
      assertEquals(warnings, []);
    },
  };
}

/** A real server, whose rooms note who comes and goes. */
async function hosting() {
  const log: string[] = [], rooms: Record<string, Room<typeof schema>> = {};
  const server = await serve((name) => {
    if (name === "nowhere") return;
    const room = rooms[name] = new Room({ schema });
    room.on("join", (member) => {
      log.push(`${member.name} joins ${name}`);
      room.events.emit("say", "welcome");
    });
    room.on("leave", (member) => log.push(`${member.name} leaves ${name}`));
    return room;
  }, { port: 0, web: web() });
  const url = (room?: string) => room && `ws://127.0.0.1:${server.port}/${room}`;
  return { log, rooms, url, [Symbol.asyncDispose]: () => server.close() };
}

let last: hooks.ClientConnection<typeof schema>;
function Status({ url, delay }: { url?: string; delay?: number }) {
  last = useClient(url, { schema, name: "ann", simulate: { delay }, ...PATIENT });
  return [last.status, last.client?.room, last.error?.code].filter(Boolean).join(" ");
}
const strict = (props: { url?: string; delay?: number; key?: number }) =>
  h(StrictMode, null, h(Status, props));

Deno.test("it is the React that was asked for", () => {
  assertEquals(version, Deno.args[0]);
});

Deno.test("under StrictMode a component joins once, follows its URL and leaves", async () => {
  await using host = await hosting();
  using page = screen();
  page.render(strict({}));
  assertEquals(page.text(), "idle");
  page.render(strict({ url: host.url("a") }));
  await page.shows("connected a");
  page.render(strict({ url: host.url("a"), delay: 2 }));
  assertEquals([page.text(), last.client!.simulate], ["connected a", { delay: 2 }]);
  page.render(strict({ url: host.url("b") }));
  assertEquals(page.text(), "connecting");
  await page.shows("connected b");
  await until(() => host.log.length === 3);
  page.render(null);
  await until(() => host.log.length === 4);
  assertEquals(host.log.sort(), ["ann joins a", "ann joins b", "ann leaves a", "ann leaves b"]);
});

Deno.test("a component that replaces another finds the name free", async () => {
  await using host = await hosting();
  using page = screen();
  // The first one's goodbye is slow, and the second one's hello is not.
  page.render(strict({ url: host.url("a"), key: 1, delay: 100 }));
  await page.shows("connected a");
  page.render(strict({ url: host.url("a"), key: 2 }));
  await until(() => page.text() !== "connecting");
  assertEquals(host.log, ["ann joins a", "ann leaves a", "ann joins a"]);
});

Deno.test("a component that goes while it connects leaves nobody behind", async () => {
  await using host = await hosting();
  using page = screen();
  page.render(strict({ url: host.url("a"), delay: 100 }));
  await until(() => host.log.length === 1);
  assertEquals(page.text(), "connecting");
  page.render(null);
  await until(() => host.rooms.a.members.size === 0);
});

Deno.test("a refusal and a dismissal show as errors, and leaving does not", async () => {
  await using host = await hosting();
  using page = screen();
  page.render(strict({ url: host.url("nowhere") }));
  await page.shows("closed no-such-room");
  page.render(strict({ url: host.url("a") }));
  await page.shows("connected a");
  host.rooms.a.members.get(last.client!.id)!.dismiss("Goodbye");
  await page.shows("closed a dismissed");
  assertEquals(last.error!.message, "Goodbye");
  page.render(strict({ url: host.url("b") }));
  await page.shows("connected b");
  last.client!.close();
  await page.shows("closed b");
});

Deno.test("the status follows a link that drops and comes back", async () => {
  const sockets: WebSocket[] = [], Real = WebSocket, seen: string[] = [];
  using _ = { [Symbol.dispose]: () => void (globalThis.WebSocket = Real) };
  globalThis.WebSocket = class extends Real {
    constructor(...given: ConstructorParameters<typeof Real>) {
      super(...given);
      sockets.push(this);
    }
  };
  await using host = await hosting();
  using page = screen();
  page.render(h(() => (seen.push(useClient(host.url("a"), PATIENT).status), null)));
  await until(() => seen.length === 2);
  sockets[0].close();
  await until(() => seen.length === 4);
  assertEquals(seen, ["connecting", "connected", "reconnecting", "connected"]);
});

Deno.test("useEvent hears each event once, from the first, with the latest handler", async () => {
  await using host = await hosting();
  using page = screen();
  const heard: string[] = [];
  function Ear({ client, tag }: { client: Client<typeof schema>; tag: string }) {
    useEvent(client, "say", (text) => heard.push(`${tag} ${text}`));
    return null;
  }
  function App({ tag }: { tag: string }) {
    const { client } = useClient(host.url("a"), { schema, ...PATIENT });
    return client ? h(Ear, { client, tag }) : null;
  }
  page.render(h(StrictMode, null, h(App, { tag: "old" })));
  await until(() => heard.length > 0);
  page.render(h(StrictMode, null, h(App, { tag: "new" })));
  host.rooms.a.events.emit("say", "again");
  await until(() => heard.length > 1);
  assertEquals(heard, ["old welcome", "new again"]);
});

Deno.test("a component renders again only when what it reads has changed", async () => {
  const room = new Room({ schema });
  const orc = room.model.create("orc", { kind: "foe", hp: 9, pos: { x: 1, y: 2 }, bag: [] });
  await using game = await testServer(room);
  const ann = await game.connect({ schema, name: "ann", simulate: { delay: 20, jitter: 20 } });
  using page = screen();
  let renders: string[] = [];
  const reads = {
    hp: () => useProperty(ann.model, "orc", "hp"),
    pos: () => useProperty(ann.model, "orc", "pos")?.x,
    bag: () => useProperty(ann.model, "orc", "bag")?.length,
    foes: () => useQuery(ann.model, { where: { kind: "foe" } }).map(({ id }) => id),
    here: () => useRoster(ann).map(({ name, connected }) => connected ? name : `(${name})`),
  };
  const Reader = ({ of }: { of: keyof typeof reads }) => (
    renders.push(`${of} ${reads[of]()}`), null
  );
  const after = async (change: () => unknown, ms = 200) => {
    renders = [];
    await change();
    await game.advance(ms);
    return renders;
  };
  const all = Object.keys(reads).map((of) => h(Reader, { key: of, of } as never));
  assertEquals(
    await after(() => page.render(all)),
    ["hp 9", "pos 1", "bag 0", "foes orc", "here ann"],
  );
  assertEquals(await after(() => room.model.create("gem", { hp: 1 }), 10_000), []);
  assertEquals(await after(() => orc.set("hp", 8)), ["hp 8"]);
  assertEquals(await after(() => orc.set("pos", { x: 3, y: 2 })), ["pos 3"]);
  assertEquals(await after(() => orc.pushItem("bag", "axe")), ["bag 1"]);
  assertEquals(await after(() => room.model.set("gem", "kind", "foe")), ["foes gem,orc"]);
  assertEquals(await after(() => game.cut(ann), 5000), []);
  let bob!: Client<typeof schema>;
  assertEquals(await after(async () => bob = await game.connect({ name: "bob" })), [
    "here ann,bob",
  ]);
  assertEquals(await after(() => game.cut(bob, 1000)), ["here ann,(bob)"]);
  assertEquals(await after(() => {}, 5000), ["here ann,bob"]);
  assertEquals(await after(() => bob.close()), ["here ann"]);
  assertEquals(
    (await after(() => room.model.destroy("orc"))).sort(),
    ["bag undefined", "foes gem", "hp undefined", "pos undefined"],
  );
  assertEquals(await after(() => room.model.create("orc", { hp: 2 })), ["hp 2"]);
});

Deno.test("a vector is one copy until it changes, and hooks follow their arguments", async () => {
  const model = new Model(schema), seen: unknown[] = [];
  model.create("a", { kind: "a", pos: { x: 1, y: 0 } });
  model.create("b", { kind: "b", pos: { x: 2, y: 0 } });
  function Thing({ id }: { id?: string }) {
    const pos = useProperty(model, id, "pos");
    seen.push(pos);
    return `${pos?.x} ${useQuery(model, { where: { kind: id ?? "" } }).length}`;
  }
  using page = screen();
  for (const [id, text] of [["a", "1 1"], ["a", "1 1"], [undefined, "undefined 0"], ["b", "2 1"]]) {
    page.render(h(Thing, { id }));
    assertEquals(page.text(), text);
  }
  assertStrictEquals(seen[0], seen[1]);
  model.set("b", "pos", { x: 5, y: 0 });
  model.set("a", "kind", "b");
  await page.shows("5 2");
});

Deno.test("a row goes with its object, and never renders without it", async () => {
  const room = new Room({ schema }), pos = { x: 1, y: 0 };
  for (const id of "abcd") room.model.create(id, { pos });
  await using game = await testServer(room);
  const ann = await game.connect({ schema });
  for (const model of [ann.model, room.model]) {
    const Row = ({ id }: { id: string }) => id + useProperty(model, id, "pos")!.x;
    const List = () => useQuery(model, { has: ["pos"] }).map(({ id }) => h(Row, { key: id, id }));
    using page = screen();
    page.render(h(List));
    room.model.destroy("a");
    await game.advance(200);
    await page.shows("b1c1d1");
    room.model.set("d", "pos", { x: 2, y: 0 });
    room.model.destroy(room.model.create("e", { pos }).id);
    room.model.get("b")!.delete("pos");
    room.model.destroy("c");
    await game.advance(200);
    await page.shows("d2");
    for (const id of "abcd") (room.model.get(id) ?? room.model.create(id)).set("pos", pos);
    await game.advance(200);
  }
});

Deno.test("a list is read a few times, however many objects enter it at once", async () => {
  const model = new Model(schema), query = model.query.bind(model);
  let reads = 0;
  model.query = ((filter) => {
    const made = query(filter), iterate = made[Symbol.iterator].bind(made);
    return Object.assign(made, { [Symbol.iterator]: () => (reads++, iterate()) });
  }) as typeof query;
  using page = screen();
  page.render(h(() => useQuery(model).length));
  for (let id = 0; id < 1000; id++) model.create(`${id}`);
  await page.shows("1000");
  assert(reads > 0 && reads < 20, `${reads} reads`);
});

Deno.test("hydration starts empty, though the model has filled meanwhile", async () => {
  await using game = await testServer(new Room({ schema }));
  const ann = await game.connect({ schema });
  ann.model.create("orc", { hp: 9 });
  using _ = screen();
  function App({ client }: { client?: Client<typeof schema> }) {
    const hp = useProperty(client?.model, "orc", "hp");
    return h("p", null, `${hp} ${useQuery(client?.model).length} ${useRoster(client).length}`);
  }
  const element = window.document.createElement("div"), errors: unknown[] = [];
  element.innerHTML = renderToString(h(App));
  const options = { onRecoverableError: (error: unknown) => errors.push(error) };
  const root = hydrateRoot(element, h(App, { client: ann }), options);
  await until(() => element.textContent === "9 1 1");
  root.unmount();
  assertEquals(errors, []);
});

const turnPage = (name: string) =>
  dispatchEvent(Object.assign(new Event(name), { persisted: true }));

Deno.test("a page that the Back button wakes joins again", async () => {
  await using host = await hosting();
  using page = screen();
  page.render(strict({ url: host.url("a") }));
  await page.shows("connected a");
  turnPage("pagehide");
  await page.shows("closed a");
  turnPage("pageshow");
  await page.shows("connected a");
  assertEquals(host.log, ["ann joins a", "ann leaves a", "ann joins a"]);
});

Deno.test("a woken page keeps a seat that it remembers, and replaces one that is gone", async () => {
  await using host = await hosting();
  using page = screen();
  page.render(h(() => {
    last = useClient(host.url("a"), { schema, remember: true, ...PATIENT });
    return `${last.status} ${last.client?.id}`;
  }));
  await page.shows("connected 1");
  turnPage("pagehide");
  turnPage("pageshow");
  await last.client!.sync();
  assertEquals([page.text(), host.log.length], ["connected 1", 1]);
  turnPage("pagehide");
  host.rooms.a.members.get(1)!.dismiss();
  turnPage("pageshow");
  await page.shows("connected 2");
});

Deno.test("a thousand properties share one listener, which goes with the last", () => {
  const model = new Model(schema), add = model.addListener.bind(model);
  let listeners = 0;
  model.addListener = (listener) => {
    const remove = add(listener);
    listeners++;
    return () => (listeners--, remove());
  };
  const Hp = ({ id }: { id: string }) => useProperty(model, id, "hp") ?? null;
  using page = screen();
  page.render(Array.from({ length: 1000 }, (_, key) => h(Hp, { key, id: `${key}` })));
  assertEquals(listeners, 1);
  page.render(null);
  assertEquals(listeners, 0);
});

Deno.test("a server renders without connecting, and the page then hydrates", async () => {
  await using host = await hosting();
  using _ = screen();
  function App() {
    const { client, status } = useClient(host.url("a"), { schema, name: "ann", ...PATIENT });
    useEvent(client, "say", () => {});
    const hp = useProperty(client?.model, "orc", "hp");
    return h(
      "p",
      null,
      `${status} ${hp} ${useQuery(client?.model).length} ${useRoster(client).length}`,
    );
  }
  const element = window.document.createElement("div"), errors: unknown[] = [];
  element.innerHTML = renderToString(h(App));
  assertEquals(element.innerHTML, "<p>connecting undefined 0 0</p>");
  const root = hydrateRoot(element, h(App), { onRecoverableError: (e) => errors.push(e) });
  await until(() => element.textContent === "connected undefined 0 1");
  assertEquals([host.log, errors], [["ann joins a"], []]);
  root.unmount();
  assert(await until(() => host.log.length === 2));
});
