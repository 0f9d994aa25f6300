import { assertEquals } from "@std/assert";
import { once } from "node:events";
import { createServer } from "node:http";
import { connect, Room, serve } from "../../mod.ts";
import { web } from "../../src/web/mod.ts";
import { namedFrame } from "../../src/wire/messages/upstream.ts";
import { entry, RawClient } from "../support/raw.ts";
import { PATIENT, until } from "../support/wait.ts";
import { ask, sendBeacon, site, urlOf } from "./support.ts";

const login = { resumable: true, features: ["beacon"] };

function watchedRoom() {
  const room = new Room(), log: string[] = [];
  room.events.on("say", (text) => log.push(`${text}`));
  room.on("leave", ({ id }, reason) => log.push(`${reason} ${id}`));
  return { room, log };
}

/** Joins, drops the link, and gives the welcome. */
async function absentee(url: string, room: Room, name = "") {
  const raw = await RawClient.connect(url, { login, room: name });
  await raw[Symbol.asyncDispose]();
  await until(() => !room.members.get(raw.id)!.connected);
  return raw.welcome!;
}

Deno.test("a beacon makes a member leave, and only with its room, id and secret", async () => {
  const { room, log } = watchedRoom();
  await using server = await site({}, {}, (name) => name === "duel" ? room : new Room());
  const ann = await absentee(server.url, room, "duel");
  const bob = await absentee(server.url, room, "duel");
  for (const wrong of [{ secret: bob.secret }, { secret: "" }, { id: 9 }, { room: "other" }]) {
    assertEquals(await sendBeacon(urlOf(server), { ...ann, ...wrong }), 204);
  }
  assertEquals([log, server.stats.rooms], [[], 1]);
  for (const _ of "twice") assertEquals(await sendBeacon(urlOf(server), ann), 204);
  assertEquals(log, ["left 1"]);
});

Deno.test("a beacon that overtakes its client's last messages loses none", async () => {
  const { room, log } = watchedRoom();
  await using server = await site({}, {}, room);
  const raw = await RawClient.connect(server.url, { login });
  await sendBeacon(urlOf(server), raw.welcome!);
  await raw.attempt(namedFrame("emit", entry("say", "bye")));
  await raw[Symbol.asyncDispose]();
  await until(() => log.length === 2);
  assertEquals(log, ["bye", "left 1"]);
});

Deno.test("a beacon does not end the client that has taken the seat since", async () => {
  const { room, log } = watchedRoom();
  await using server = await site({}, {}, room);
  await using first = await RawClient.connect(server.url, { login });
  const { id, secret } = first.welcome!;
  await sendBeacon(urlOf(server), first.welcome!);
  const second = await RawClient.connect(server.url, {
    login: { ...login, rejoin: { id, secret } },
  });
  await second[Symbol.asyncDispose]();
  await until(() => !room.members.get(id)?.connected);
  await sendBeacon(urlOf(server), first.welcome!);
  assertEquals([second.id, log], [id, []]);
});

Deno.test("a beacon and a probe reach a server that is attached under a base", async () => {
  const { room, log } = watchedRoom();
  const http = createServer((_, response) => response.writeHead(404).end());
  await once(http.listen(0, "127.0.0.1"), "listening");
  using _ = { [Symbol.dispose]: () => http.close().closeAllConnections() };
  await using server = await serve(() => room, { listen: false, web: web({ base: "/game" }) });
  server.attach(http);
  // The room's own name starts like the base.
  const welcome = await absentee(server.url, room, "game/game/duel");
  await sendBeacon(`${urlOf(server)}/game/game/duel`, welcome);
  assertEquals([welcome.room, log], ["game/duel", ["left 1"]]);
  const { status, headers } = await fetch(`${urlOf(server)}/game?key=1&propwire=probe`);
  assertEquals([status, headers.get("access-control-allow-origin")], [204, "*"]);
});

Deno.test("a beacon that is malformed, too long or for another host is refused", async () => {
  await using server = await site();
  const url = `${urlOf(server)}/?propwire=leave`;
  for (const body of ["", "null", "{", '{"room":"","id":-1,"secret":""}', '{"id":1,"secret":""}']) {
    const response = await fetch(url, { method: "POST", body });
    assertEquals([response.status, (await response.text()).includes("JSON")], [400, true], body);
  }
  const post = async (headers: Record<string, string>) =>
    (await ask(server, "POST /?propwire=leave", headers)).status;
  assertEquals(await post({ "content-length": "20000" }), 413);
  assertEquals(await post({ "transfer-encoding": "chunked" }), 413);
  assertEquals(await post({ "content-length": "0", "host": "other.example" }), 403);
  await using client = await connect(server.url, PATIENT);
  await client.sync();
});
