// The connection to NATS. It redials for ever, and queues nothing meanwhile.
import { type JetStreamManager, jetstreamManager } from "npm:@nats-io/jetstream@3.4.0";
import { type NatsConnection, TimeoutError } from "npm:@nats-io/transport-node@3.4.0";
import { PropwireError } from "../../base/errors.ts";
import { failure, storeFailed } from "../../journal/failure.ts";
import { dialNats } from "./dial.ts";
import type { Settings } from "../options.ts";
import { explain, mayPass } from "./refusals.ts";

// Well below NATS's default of 1 MiB, so that a lease's renewal never waits long behind a message.
const LARGEST_PAYLOAD = 256 * 1024;

export class Broker {
  readonly connection: NatsConnection;
  readonly manager: JetStreamManager;
  /** How long one request may take, in ms. */
  readonly timeout: number;
  connected = true;
  readonly #patience: number;
  #closed = false;
  #payloadBytes = LARGEST_PAYLOAD;

  private constructor(
    connection: NatsConnection,
    manager: JetStreamManager,
    timeout: number,
    patience: number,
  ) {
    this.#patience = patience;
    this.connection = connection;
    this.manager = manager;
    this.timeout = timeout;
    this.#watch();
  }

  static async connect(settings: Settings): Promise<Broker> {
    const { connection: options, advertise, lease, domain, patience } = settings;
    const timeout = Math.min(2000, Math.max(1000, lease * 0.4));
    let connection;
    try {
      connection = await dialNats({
        ...options,
        name: `propwire ${advertise}`,
        timeout,
        maxReconnectAttempts: -1,
        reconnectTimeWait: 250,
        ignoreAuthErrorAbort: true,
        // By default a server that has gone silent would be noticed after minutes.
        pingInterval: Math.max(500, lease / 5),
        maxPingOut: 2,
        noAsyncTraces: true,
      });
    } catch (error) {
      // A server that waits for the TLS handshake says nothing at all.
      const silent = error instanceof TimeoutError && !options.tls?.handshakeFirst;
      throw failure(
        `Cannot connect to NATS at ${options.servers.join(", ")}. ` +
          "Check that it runs, and the credentials and TLS options" +
          (silent ? ". If it has handshake_first, set the option tls.handshakeFirst" : ""),
        error,
      );
    }
    const manager = await jetstreamManager(connection, { checkAPI: false, timeout, domain });
    return new Broker(connection, manager, timeout, patience);
  }

  async #watch(): Promise<void> {
    for await (const { type } of this.connection.status()) {
      if (type === "disconnect") this.connected = false;
      else if (type === "reconnect") this.connected = true;
    }
    this.connected = false;
  }

  /** How many bytes to put in one message. The server's limit counts headers too. */
  get payloadBytes(): number {
    const limit = this.connection.info?.max_payload;
    if (limit) this.#payloadBytes = Math.min(LARGEST_PAYLOAD, limit >> 1);
    return this.#payloadBytes;
  }

  /**
   * Repeats a request that is safe to repeat while its failure may pass. `check` runs before each
   * try and after the last, and throws to give up.
   */
  async insist<Result>(request: () => Promise<Result>, check?: () => void): Promise<Result> {
    const deadline = performance.now() + this.#patience;
    for (let pause = 10;; pause = Math.min(pause * 2, 200)) {
      check?.();
      if (this.#closed) throw storeFailed("The store is closed");
      try {
        if (!this.connected) throw new Error("it is unreachable");
        const result = await request();
        check?.();
        return result;
      } catch (error) {
        if (error instanceof PropwireError) throw error;
        if (!mayPass(error) || performance.now() > deadline) throw explain(error);
      }
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.connection.close();
  }
}
