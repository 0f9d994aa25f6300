// Connects to NATS. The client keeps one kind of transport for the whole process, which each
// `connect` replaces. A program may have connections of its own, so ours neither set nor use that.
import {
  type ConnectionOptions,
  deferred,
  type NatsConnection,
  NatsConnectionImpl,
  ProtocolHandler,
  TimeoutError,
} from "npm:@nats-io/transport-node@3.4.0";
import { nodeResolveHost } from "npm:@nats-io/transport-node@3.4.0/lib/node_transport.js";
import { guardedTransport, type Options } from "./transport.ts";

type Server = Parameters<ProtocolHandler["_doDial"]>[0];

/** The client's handler, whose type hides `prepare`. */
const Handler = ProtocolHandler as unknown as new (
  ...args: ConstructorParameters<typeof ProtocolHandler>
) => Omit<ProtocolHandler, "_doDial">;

/** Replaces the two steps of a dial that look at the process's transport. */
class Protocol extends Handler {
  /** Tries each address of a server's name. */
  async _doDial(server: Server): Promise<void> {
    let failure: unknown;
    for (const address of await server.resolve({ fn: nodeResolveHost, randomize: true })) {
      try {
        return await this.dial(address);
      } catch (error) {
        failure = error;
      }
    }
    throw failure;
  }

  /** Starts afresh on a new transport. What it returns is settled by the answer to the login. */
  prepare(): Promise<void> {
    this.transport?.discard();
    this.info = undefined;
    this.resetOutbound();
    const answered = deferred<void>();
    // A dial may fail before anything waits for this.
    answered.catch(() => {});
    this.pongs.unshift(answered);
    this.connectError = answered.reject;
    this.transport = guardedTransport();
    this.transport.closed().then(() => {
      this.connected = false;
      if (!this.isClosed()) return this.disconnected(this.transport.closeError ?? this.lastError);
    });
    return answered;
  }
}

/** The NATS client's `connect`, over the mended transport. */
export async function dialNats(options: ConnectionOptions): Promise<NatsConnection> {
  let broken: Error | undefined;
  const onSocketError = (error: Error) => void (broken ??= error);
  try {
    const connection: NatsConnectionImpl = Reflect.construct(NatsConnectionImpl, [
      { ...options, onSocketError } satisfies Options,
    ]);
    connection.protocol = new Protocol(
      connection.options,
      connection,
    ) as unknown as ProtocolHandler;
    await connection.protocol.dialLoop();
    return connection;
  } catch (error) {
    // The client takes a link that breaks after the handshake for silence.
    if (broken === undefined || !(error instanceof TimeoutError)) throw error;
    throw new Error(
      "it ended the link after the TLS handshake, as it does if it wants a client's certificate " +
        `that it trusts (${broken.message})`,
      { cause: error },
    );
  }
}
