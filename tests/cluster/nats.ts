import { jetstreamManager, type StreamInfo } from "npm:@nats-io/jetstream@3.4.0";
import { dialNats } from "../../src/cluster/nats/dial.ts";
import { getAvailablePort } from "@std/net";
import { until } from "../support/wait.ts";
import { Child } from "./child.ts";

function spawn(config: string): Child {
  // Debian puts it in a directory that only root has on its PATH.
  for (const command of ["nats-server", "/usr/sbin/nats-server"]) {
    try {
      return new Child(command, ["--config", config]);
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
    }
  }
  throw new Error(
    "These tests need nats-server. Install it with `apt-get install nats-server` or " +
      "`brew install nats-server`, or from https://github.com/nats-io/nats-server/releases",
  );
}

// Suites that run side by side are given ranges apart.
let lastPort = Number(Deno.env.get("TEST_PORTS_FROM") ?? 20_000) + Deno.pid % 25 * 400;

/** A free port, below those that outgoing links are given, so that it stays free until it is used. */
export function freshPort(): number {
  return getAvailablePort({ preferredPort: ++lastPort });
}

/** One nats-server on loopback, which keeps its port and its files when it is started again. */
export class NatsServer {
  readonly port = freshPort();
  readonly url = `nats://127.0.0.1:${this.port}`;
  readonly name = `nats${this.port}`;
  readonly directory = Deno.makeTempDirSync({ prefix: "propwire-nats-" });
  process: Child | undefined;
  #config = "";

  /** `config` is more of its configuration file, and `jetstream` more of that block. */
  async start(config = this.#config, jetstream: string | false = ""): Promise<this> {
    this.#config = config;
    const file = `${this.directory}/nats.conf`;
    const lines = [`listen: 127.0.0.1:${this.port}`, `server_name: ${this.name}`, config];
    if (jetstream !== false) {
      lines.push(`jetstream { store_dir: ${JSON.stringify(this.directory)}\n${jetstream} }`);
    }
    await Deno.writeTextFile(file, lines.join("\n"));
    try {
      this.process = spawn(file);
      await this.process.printed("Server is ready");
    } catch (error) {
      await this[Symbol.asyncDispose]();
      throw error;
    }
    return this;
  }

  async kill(): Promise<void> {
    await this.process?.kill();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.kill();
    await Deno.remove(this.directory, { recursive: true });
  }
}

/** Three servers that replicate to each other. */
export class NatsCluster {
  readonly servers = [new NatsServer(), new NatsServer(), new NatsServer()];
  readonly urls = this.servers.map((server) => server.url);

  async start(): Promise<this> {
    const ports = this.servers.map(freshPort);
    const routes = ports.map((port) => `"nats://127.0.0.1:${port}"`).join(", ");
    await Promise.all(
      this.servers.map((server, i) =>
        server.start(`cluster { name: test, listen: 127.0.0.1:${ports[i]}, routes: [${routes}] }`)
      ),
    );
    await until(
      () => this.servers.some(({ process }) => /metadata leader/.test(process!.lines.join())),
      "NATS to elect a leader",
    );
    return this;
  }

  info(stream: string): Promise<StreamInfo> {
    return streamInfo(this.urls, stream);
  }

  /** The server that orders a stream's writes. */
  leaderOf(stream: string): Promise<NatsServer> {
    return until(async () => {
      const info = await this.info(stream).catch(() => undefined);
      return this.servers.find((server) => server.name === info?.cluster?.leader);
    }, `${stream} to have a leader`);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const server of this.servers) await server[Symbol.asyncDispose]();
  }
}

/** JetStream's own API, as an operator has it. */
export async function operator(servers: string | string[]) {
  const connection = await dialNats({ servers, reconnect: false });
  const { streams } = await jetstreamManager(connection, { checkAPI: false, timeout: 1000 });
  return { streams, [Symbol.asyncDispose]: () => connection.close() };
}

export async function streamInfo(servers: string | string[], stream: string): Promise<StreamInfo> {
  await using nats = await operator(servers);
  return await nats.streams.info(stream);
}
