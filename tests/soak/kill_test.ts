import { assertEquals, assertGreater, assertGreaterOrEqual } from "@std/assert";
import { type Client, connect, Room, serve } from "../../mod.ts";
import { sqliteStore } from "../../src/store/mod.ts";
import { VirtualNetwork } from "../support/virtual.ts";
import { until } from "../support/wait.ts";

const KILLS = 20;
const PROGRAM = new URL("programs/stored_server.ts", import.meta.url).href;

async function start(file: string, port: number): Promise<[Deno.ChildProcess, port: number]> {
  const args = ["run", "--no-config", "-A", PROGRAM, file, `${port}`];
  const child = new Deno.Command(Deno.execPath(), { args, stdin: "piped", stdout: "piped" })
    .spawn();
  const reader = child.stdout.getReader();
  const { value } = await reader.read();
  await reader.cancel();
  return [child, parseInt(new TextDecoder().decode(value))];
}

async function kill(child: Deno.ChildProcess): Promise<void> {
  child.kill("SIGKILL");
  await child.status;
  await child.stdin.close();
}

/** A client that writes without pause, and remembers what was acknowledged. */
class Writer {
  readonly client: Client;
  /** The last count whose `sync` has resolved. */
  synced = 0;
  readonly accepted: string[] = [];
  resumes = 0;
  going = true;
  readonly done: Promise<unknown>;

  constructor(client: Client) {
    this.client = client;
    client.on("reconnect", ({ lossless }) => void (this.resumes += lossless ? 0 : 1));
    this.done = Promise.all([this.#count(), this.#propose()]);
  }

  async #count(): Promise<void> {
    const { client } = this;
    const object = client.model.create(`count-${client.id}`, {}, { owner: client.id });
    for (let count = 1; this.going; count++) {
      object.set("count", count);
      // Enough history for kills to land in rewrites of the whole room too.
      object.set("ballast", `${count}`.padEnd(20_000));
      await client.sync();
      this.synced = count;
    }
  }

  async #propose(): Promise<void> {
    for (let count = 0; this.going; count++) {
      const id = `pair-${this.client.id}-${count}`;
      const { status } = await this.client.propose((draft) => {
        draft.create(`${id}-a`);
        draft.set("bank", "left", id);
        draft.set("bank", "right", id);
        draft.create(`${id}-b`);
      });
      if (status === "accepted") this.accepted.push(id);
      else assertEquals(status, "unknown");
    }
  }
}

/** Checks a copy of what the killed server left, where no client can send anything again. */
async function inspect(folder: string, writers: readonly Writer[]): Promise<void> {
  const copy = await Deno.makeTempDir({ dir: folder });
  for (const { name, isFile } of [...Deno.readDirSync(folder)]) {
    if (isFile) await Deno.copyFile(`${folder}/${name}`, `${copy}/${name}`);
  }
  const { model, members } = await load(`${copy}/room.db`);
  assertEquals(members, writers.map(({ client }) => client.id).sort());
  for (const { client, synced, accepted } of writers) {
    assertGreaterOrEqual((model[`count-${client.id}`]?.count ?? 0) as number, synced);
    assertEquals(accepted.filter((id) => !(`${id}-a` in model)), []);
  }
  const halves = (end: string) =>
    Object.keys(model).filter((id) => id.endsWith(end)).map((id) => id.slice(0, -2)).sort();
  assertEquals(halves("-a"), halves("-b"));
  assertEquals([model.bank.left, model.bank.joins], [model.bank.right, writers.length]);
}

async function load(file: string) {
  const room = new Room();
  await using _server = await serve(room, { port: 0, store: sqliteStore(file) });
  return { model: room.model.toJSON(), members: [...room.members.keys()].sort() };
}

Deno.test("a server killed under writes keeps all it acknowledged, and its clients", async () => {
  const chance = new VirtualNetwork(5);
  const folder = await Deno.makeTempDir();
  const file = `${folder}/room.db`;
  let [child, port] = await start(file, 0);
  const writers: Writer[] = [];
  const join = () => connect(`127.0.0.1:${port}`, { timeout: 30_000 });
  try {
    for (let i = 0; i < 3; i++) writers.push(new Writer(await join()));
    for (let kills = 1; kills <= KILLS; kills++) {
      const before = writers.map(({ accepted }) => accepted.length);
      await until(() => writers.every(({ accepted }, i) => accepted.length > before[i] + 1));
      // The moment of the kill is the input of this test.
      await new Promise((resolve) => setTimeout(resolve, chance.random() * 150));
      await kill(child);
      await until(() => writers.every(({ client }) => client.status === "reconnecting"));
      await inspect(folder, writers);
      [child] = await start(file, port);
      await until(() => writers.every(({ resumes }) => resumes === kills));
    }
    for (const writer of writers) writer.going = false;
    await Promise.all(writers.map(({ done }) => done));
    await using fresh = await join();
    assertEquals(fresh.id, writers.length + 1);
    for (const { client, synced } of writers) {
      await client.sync();
      assertGreater(synced, KILLS);
      assertEquals(client.model.toJSON(), fresh.model.toJSON());
    }
  } finally {
    for (const writer of writers) writer.done.catch(() => {});
    await Promise.all(writers.map(({ client }) => client.close()));
    await kill(child).catch(() => {});
    await Deno.remove(folder, { recursive: true });
  }
});
