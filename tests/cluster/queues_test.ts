import { assert, assertEquals, assertNotEquals } from "@std/assert";
import { type Client, connect, type ConnectOptions } from "../../mod.ts";
import { PATIENT, until } from "../support/wait.ts";
import { NatsServer } from "./nats.ts";
import { type NodeProcess, Nodes } from "./nodes.ts";

const PROGRAM = new URL("./queue_node.ts", import.meta.url).href;

interface About {
  names: string[][];
  team: number;
  data: unknown;
  stored: boolean;
  port: number;
}

const about = (client: Client) => client.requests.call("about") as Promise<About>;

class Players {
  readonly #all: Client[] = [];
  readonly #over = new AbortController();

  async join(url: string | string[], options: ConnectOptions = {}): Promise<Client> {
    const client = await connect(url, { ...PATIENT, signal: this.#over.signal, ...options });
    this.#all.push(client);
    return client;
  }

  /** Those below 100 come in pairs. */
  queue(url: string | string[], n: number): Promise<Client> {
    const party = n < 100 ? { id: `code ${n >> 1}`, size: 2 } : undefined;
    return this.join(url, { match: {}, name: `${n}`, token: `${n * 7 % 50}`, party });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#over.abort();
    await Promise.all(this.#all.map((client) => client.close()));
  }
}

async function waitingOn({ port }: NodeProcess): Promise<number> {
  const text = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  return Number(text.match(/^propwire_waiting_players (\d+)$/m)![1]);
}

/** `clients` are players 0 to 199. */
async function assertFullMatches(clients: Client[]): Promise<About[]> {
  const told = await Promise.all(clients.map(about));
  const seats = told.map(({ team }, n) => `${clients[n].room} ${team}`);
  const teams = Map.groupBy(clients.keys(), (n) => seats[n]);
  assertEquals([new Set(clients.map(({ room }) => room)).size, teams.size], [50, 100]);
  for (const [n, { names, team }] of told.entries()) {
    assertEquals(names[team].toSorted(), teams.get(seats[n])!.map(String).sort());
    assertEquals(names.map(({ length }) => length), [2, 2]);
    if (n < 100) assertEquals(seats[n], seats[n ^ 1]);
  }
  return told;
}

const range = (length: number) => Array.from({ length }, (_, n) => n);

Deno.test("200 players through three nodes get whole parties and full teams, once", async () => {
  await using nats = await new NatsServer().start();
  await using nodes = await new Nodes({ servers: [nats.url] }, PROGRAM).start();
  await using players = new Players();
  const joining: Promise<Client>[] = [];
  for (const i of range(200)) {
    const n = i * 77 % 200;
    joining[n] = players.queue(nodes.all[i % 3].url("soccer"), n);
  }
  const told = await assertFullMatches(await Promise.all(joining));
  assertEquals(new Set(told.map(({ port }) => port)).size, 3);
});

Deno.test("when the queue's node dies, its players queue again on another", async () => {
  await using nats = await new NatsServer().start();
  await using nodes = await new Nodes({ servers: [nats.url], lease: 2000 }, PROGRAM).start();
  await using players = new Players();
  const joining: Promise<Client>[] = [];
  const queue = (n: number) => joining[n] = players.queue(nodes.urls("soccer", n), n);
  // Half of each pair, and too few others for a match.
  range(103).filter((n) => n % 2 === 0 || n > 100).forEach(queue);
  let victim: NodeProcess | undefined;
  await until(async () => {
    for (const node of nodes.all) if (await waitingOn(node) === 53) victim = node;
    return victim !== undefined;
  });
  await victim!.kill();
  range(200).filter((n) => !joining[n]).forEach(queue);
  await assertFullMatches(await Promise.all(joining));
});

Deno.test("a draining node passes its queue on, and closes when its match is over", async () => {
  await using nats = await new NatsServer().start();
  await using nodes = await new Nodes({ servers: [nats.url], lease: 120_000 }, PROGRAM).start(1);
  await using players = new Players();
  const [old] = nodes.all, queue = (n: number) => players.queue(old.url("soccer"), n);
  const hub = await players.join(old.url("hub"));
  const [playing] = await Promise.all([0, 1, 2, 3].map(queue));
  const next = [queue(4)];
  await until(async () => await waitingOn(old) === 1);
  await nodes.add();
  const fresh = nodes.all[1];
  old.signal("SIGTERM");
  await until(async () => await waitingOn(fresh) === 1);
  const later = await Promise.all([...next, ...[5, 6, 7].map(queue)]);
  assertEquals([(await about(playing)).port, (await about(later[0])).port], [old.port, fresh.port]);
  const opened = await players.join(fresh.url(await hub.requests.call("open", 7) as string));
  const { data, port } = await about(opened);
  assertEquals([data, port], [7, fresh.port]);
  playing.events.emit("close");
  assertEquals((await old.status).code, 0);
});

Deno.test("a match whose node dies gets its teams and arrivals again on another", async () => {
  await using nats = await new NatsServer().start();
  await using nodes = await new Nodes({ servers: [nats.url], lease: 2000 }, PROGRAM).start(2);
  await using players = new Players();
  const clients = await Promise.all(range(4).map((n) => players.queue(nodes.urls("soccer"), n)));
  const before = await Promise.all(clients.map(about));
  const resumed = clients.map((client) =>
    new Promise((resolve) => client.on("reconnect", resolve))
  );
  await nodes.all.find(({ port }) => port === before[0].port)!.kill();
  await Promise.all(resumed);
  for (
    const [n, { names, team, stored, port }] of (await Promise.all(clients.map(about))).entries()
  ) {
    assertEquals([names, team], [before[n].names, before[n].team]);
    assertNotEquals(port, before[n].port);
    assert(stored);
  }
});
