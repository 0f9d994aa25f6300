import { once } from "node:events";
import http from "node:http";
import type { AddressInfo } from "node:net";
import { type WebSocket, WebSocketServer } from "npm:ws@8.23.4";
import type { Link } from "../../src/base/link.ts";
import { systemPlatform } from "../../src/base/platform.ts";
import { settingsOf } from "../../src/server/options.ts";
import { parseUrl } from "../../src/transport/address.ts";
import { BaseLink } from "../../src/transport/base_link.ts";
import { delayed } from "../../src/transport/delay.ts";
import { dialNode } from "../../src/transport/dial.ts";
import { socketAccess } from "../../src/transport/direct/access.ts";
import { listen, type Listener, type ListenOptions } from "../../src/transport/listen.ts";
import { linkPair } from "../../src/transport/memory.ts";
import { listenNode } from "../../src/transport/sockets/node_listen.ts";
import { listenQuic } from "../../src/transport/quic/quic.ts";
import { MESSAGE_BYTES } from "../../src/web/ws_reader.ts";
import { HttpLink } from "../../src/web/http_link.ts";
import { upgrade } from "../../src/web/ws_link.ts";
import { cert, key } from "../support/certificates.ts";
import { until } from "../support/wait.ts";
import { dial, OPTIONS, rethrow } from "./support.ts";

/** A way to make the two ends of a link. */
export interface Transport {
  readonly name: string;
  /** The address that each end reports. */
  readonly address: string;
  /** Whether a peer that does not read holds the writer up. Deno reads even a paused TLS socket. */
  readonly pushesBack: boolean;
  /** `greeting` is what the client has written already. */
  open(greeting: Uint8Array): Promise<[client: Link, server: Link]>;
}

/** Unlike a server's own link, this one can leave its input unread, and can send text. */
class WsLink extends BaseLink {
  readonly #socket: WebSocket;

  constructor(socket: WebSocket, address: string) {
    super(address);
    this.#socket = socket;
    socket.on("message", (data: Uint8Array) => this.arrived(data));
    socket.on("error", (error: Error) => this.finish(error)).on("close", () => this.finish());
    socket.pause();
  }

  get buffered(): number {
    return this.gone ? 0 : this.#socket.bufferedAmount;
  }

  protected override start(): void {
    this.#socket.resume();
  }

  protected send(bytes: Uint8Array): void {
    this.#socket.send(bytes);
  }

  protected end(): void {
    this.#socket.close(1000);
  }

  protected release(): void {
    this.#socket.terminate();
  }
}

/** Serves WebSocket on a free port, with nothing but `ws`. */
export async function listenWs(accept: (link: Link) => void): Promise<Listener> {
  const server = http.createServer();
  new WebSocketServer({ server, maxPayload: MESSAGE_BYTES }).on(
    "connection",
    (socket: WebSocket, request: http.IncomingMessage) => {
      accept(new WsLink(socket, request.socket.remoteAddress!));
    },
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { address: hostname, port } = server.address() as AddressInfo;
  return { hostname, port, close: () => Promise.resolve(void server.close()) };
}

/** Serves WebSocket as `web()` does. */
function listenWeb(
  options: Partial<ListenOptions>,
  accept: (link: Link) => void,
): Promise<Listener> {
  const settings = settingsOf({}, systemPlatform);
  const server = http.createServer().on("upgrade", (request, stream, head) => {
    const { address } = (stream as HttpLink).link;
    upgrade(request, stream as HttpLink, head, { address, platform: systemPlatform }, accept);
  });
  const take = (link: Link) => void server.emit("connection", new HttpLink(link, settings));
  return listen({ ...OPTIONS, ...options }, take, rethrow);
}

// The listener is closed before the links are used, which they have to outlive.
function network(
  name: string,
  scheme: string,
  serve: (accept: (link: Link) => void) => Promise<Listener>,
  connect: (url: string) => Promise<Link> = dial,
): Transport {
  return {
    name,
    address: "127.0.0.1",
    pushesBack: true,
    async open(greeting) {
      const accepted = Promise.withResolvers<Link>();
      const listener = await serve(accepted.resolve);
      try {
        const client = await connect(`${scheme}://127.0.0.1:${listener.port}`);
        client.write(greeting);
        return [client, await accepted.promise];
      } finally {
        await listener.close();
      }
    },
  };
}

function local(name: string, wrap: (link: Link) => Link): Transport {
  return {
    name,
    address: "local",
    pushesBack: false,
    open(greeting) {
      const [inner, server] = linkPair();
      const client = wrap(inner);
      client.write(greeting);
      return Promise.resolve([client, server]);
    },
  };
}

/** A link that has been busy, and is pulled as a room would. Its receiver hears only what follows. */
class PulledLink extends BaseLink {
  readonly #inner: Link;
  readonly #timer: number;

  constructor(inner: Link) {
    super(inner.address);
    this.#inner = inner;
    this.#timer = setInterval(() => inner.pull!(), 5);
    inner.receive({ data: (bytes) => this.arrived(bytes), closed: (error) => this.finish(error) });
  }

  get buffered(): number {
    return this.#inner.buffered;
  }

  protected send(bytes: Uint8Array): void {
    this.#inner.write(bytes);
  }

  protected end(): void {
    this.#inner.close();
  }

  protected release(): void {
    clearInterval(this.#timer);
    this.#inner.abort();
  }
}

function pulled(transport: Transport): Transport {
  return {
    ...transport,
    pushesBack: false,
    async open(greeting) {
      const [client, server] = await transport.open(Uint8Array.of(0));
      let heard = 0;
      server.receive({ data: ({ length }) => heard += length, closed() {} });
      for (let sent = 1; sent <= 4; sent++) {
        if (sent > 1) client.write(Uint8Array.of(0));
        await until(() => heard === sent || void (sent === 4 && server.pull!()));
        server.pull!();
      }
      client.write(greeting);
      return [client, new PulledLink(server)];
    },
  };
}

const { descriptorOf } = await socketAccess();

/** Each kind of socket, read at the tick in each way. */
const PULLED = [undefined, ...descriptorOf ? [descriptorOf] : []].flatMap((descriptorOf) =>
  ["tcp", "tls", "ws", "wss"].map((scheme) => {
    const options = {
      descriptorOf,
      tls: scheme.endsWith("s") && scheme !== "ws" ? { cert, key } : undefined,
    };
    return pulled(network(
      `${scheme}, pulled ${descriptorOf ? "directly" : "through the runtime"}`,
      scheme,
      (accept) =>
        scheme.startsWith("ws")
          ? listenWeb(options, accept)
          : listen({ ...OPTIONS, ...options }, accept, rethrow),
    ));
  })
);

export const TRANSPORTS: Transport[] = [
  local("memory", (link) => link),
  local("delayed", (link) => delayed(link, { delay: 2, jitter: 4 }, systemPlatform)),
  network("TCP", "tcp", (accept) => listen(OPTIONS, accept, rethrow)),
  network(
    "TCP on node:net",
    "tcp",
    (accept) => listenNode(OPTIONS, accept, rethrow),
    (url) => dialNode(parseUrl(url))(new AbortController().signal),
  ),
  {
    ...network(
      "TLS",
      "tls",
      (accept) => listen({ ...OPTIONS, tls: { cert, key } }, accept, rethrow),
    ),
    // tls_test.ts stalls one with a relay.
    pushesBack: false,
  },
  { ...network("WebSocket", "ws", (accept) => listenWeb({}, accept)), pushesBack: false },
  {
    ...network("WebSocket on TLS", "wss", (accept) => listenWeb({ tls: { cert, key } }, accept)),
    pushesBack: false,
  },
  ...PULLED,
  network("QUIC", "quic", (accept) => listenQuic({ ...OPTIONS, cert, key }, accept, rethrow)),
];

/** Those whose server can leave its input unread. */
export const STALLING: Transport[] = [
  ...TRANSPORTS.filter(({ pushesBack }) => pushesBack),
  network("WebSocket", "ws", listenWs),
];
