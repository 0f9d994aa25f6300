import { assertEquals } from "@std/assert";
import { fileURLToPath } from "node:url";
import type { Client } from "../../mod.ts";
import { until } from "../support/wait.ts";
import { Child } from "./child.ts";
import { freshPort } from "./nats.ts";
import type { NodeConfig, Note } from "./node_main.ts";

const PROGRAM = fileURLToPath(new URL("./node_main.ts", import.meta.url));

/** A node in a process of its own. */
export class NodeProcess extends Child {
  readonly port: number;

  constructor(config: NodeConfig, program = PROGRAM) {
    super(Deno.execPath(), ["run", "--allow-all", program, JSON.stringify(config)]);
    this.port = config.port;
  }

  url(room: string, scheme = "tcp"): string {
    return `${scheme}://127.0.0.1:${this.port}/${encodeURIComponent(room)}`;
  }

  notes(what: Note["what"]): Note[] {
    return this.lines.filter((line) => line.startsWith(`{"what":"${what}"`))
      .map((line) => JSON.parse(line));
  }
}

/** Three nodes on one NATS. */
export class Nodes {
  /** Every process there has been, oldest first. */
  readonly all: NodeProcess[] = [];
  readonly #config: Omit<NodeConfig, "port">;
  readonly #program: string;

  constructor(config: Omit<NodeConfig, "port">, program = PROGRAM) {
    this.#program = program;
    this.#config = { noteWrites: true, ...config };
  }

  get running(): NodeProcess[] {
    return this.all.filter((node) => node.running);
  }

  async start(count = 3): Promise<this> {
    try {
      await Promise.all(Array.from({ length: count }, () => this.add()));
    } catch (error) {
      await this[Symbol.asyncDispose]();
      throw error;
    }
    return this;
  }

  async add(port = freshPort()): Promise<void> {
    const node = new NodeProcess({ ...this.#config, port }, this.#program);
    this.all.push(node);
    await node.printed("listening");
  }

  /** The URLs of a room on all nodes, starting with the node at `first`. */
  urls(room: string, first = 0, scheme = "tcp"): string[] {
    const urls = this.running.map((node) => node.url(room, scheme));
    return urls.map((_, i) => urls[(first + i) % urls.length]);
  }

  /** The node that has a client's room. */
  async holderFor(client: Client): Promise<NodeProcess> {
    const port = await until(() => client.requests.call("port").catch(() => undefined));
    return this.running.find((node) => node.port === port)!;
  }

  notes(what: Note["what"]): Note[] {
    return this.all.flatMap((node) => node.notes(what));
  }

  /** No write succeeded that a node began after another node had opened the room. */
  assertOneWriterAtATime(): void {
    const openings = this.all.flatMap((node) =>
      node.notes("opened").map((note) => ({ node, ...note }))
    )
      .sort((a, b) => a.at - b.at);
    for (const node of this.all) {
      for (const { room, at } of node.notes("stored")) {
        const latest = openings.findLast((opening) => opening.room === room && opening.at <= at);
        assertEquals(latest?.node.port, node.port, `two nodes stored ${room} at ${at}`);
      }
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.all.map((node) => node.kill()));
  }
}
