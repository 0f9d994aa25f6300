// The web side of one server. It runs `node:http` on links that the server hands over, or is attached
// to a program's own, and gives WebSockets back as links.
import { Buffer } from "node:buffer";
import { createServer, type IncomingMessage, type Server } from "node:http";
import type { Socket } from "node:net";
import type { Link } from "../base/link.ts";
import { quote, show } from "../base/text.ts";
import { openInspector } from "../inspector/server.ts";
import type { Sibling, Site, SiteHost } from "../server/site.ts";
import type { HttpServer } from "../server/types.ts";
import { isLoopback } from "../transport/address.ts";
import type { DescriptorOf } from "../transport/direct/descriptor.ts";
import { lastResponse } from "../transport/sockets/http.ts";
import { NodeLink } from "../transport/sockets/node_link.ts";
import { attach } from "./attachment.ts";
import { Exchanges } from "./exchange.ts";
import { type Files, openFiles } from "./files.ts";
import { HttpLink } from "./http_link.ts";
import { pageFile } from "./inspector_files.ts";
import { baseOf, type WebOptions } from "./options.ts";
import { type Content, Routes, toInspectorLink } from "./routes.ts";
import { MALFORMED, visitOf } from "./visit.ts";
import { upgrade } from "./ws_link.ts";

/** Starts the web side of one server. */
export async function openSite(host: SiteHost, options: WebOptions): Promise<Site> {
  const { hostname = "127.0.0.1", adminPassword } = host.options;
  if (options.inspector === "open" && !isLoopback(hostname)) {
    throw new TypeError(
      `Cannot serve an open inspector on ${quote(hostname)}, since it shows private data: ` +
        "use inspector: true with an adminPassword",
    );
  }
  if (options.inspector === true && adminPassword === undefined) {
    throw new TypeError(
      'Cannot serve the inspector without an adminPassword: pass one, or use inspector: "open" ' +
        "for this machine only",
    );
  }
  const files = options.static === undefined ? undefined : await openFiles(options.static);
  const open = options.inspector === "open";
  const inspector = options.inspector ? openInspector(host, { open }) : undefined;
  return new WebSite(host, options, files, inspector);
}

class WebSite implements Site {
  readonly base: string;
  readonly #host: SiteHost;
  readonly #options: WebOptions;
  readonly #content: Content;
  readonly #inspector: Sibling | undefined;
  readonly #exchanges: Exchanges;
  /** It never listens: links are handed to it. */
  readonly #http: Server;
  /** The links that the server has not got back, and how to stop counting each. */
  readonly #streams = new Map<HttpLink, () => void>();
  readonly #detachers: (() => void)[] = [];

  constructor(host: SiteHost, options: WebOptions, files?: Files, inspector?: Sibling) {
    this.base = baseOf(options);
    this.#host = host;
    this.#options = options;
    this.#inspector = inspector;
    this.#content = {
      files,
      inspector: inspector && { page: pageFile, accept: (link) => inspector.accept(link) },
    };
    this.#exchanges = new Exchanges(host.settings);
    const routes = new Routes(host, options, this.#content, host.options);
    // A link has its own deadline, and none of a socket's methods for one.
    this.#http = createServer({ keepAliveTimeout: 0, requireHostHeader: false })
      .on("request", (incoming, outgoing) => {
        const stream = incoming.socket as unknown as HttpLink;
        const visit = visitOf(incoming, this.base, stream.link.address);
        this.#exchanges.run(incoming, outgoing, {
          respond: (exchange) => routes.respond(visit, exchange),
          allow: (ms) => stream.allow(ms),
          done: (idle) => idle && stream.allow(host.settings.limits.handshakeTimeout),
        });
      })
      .on("upgrade", (incoming, socket, head) => {
        const stream = socket as HttpLink;
        if (this.#exchanges.busy(stream)) return void stream.destroy();
        if (incoming.headers.upgrade?.toLowerCase() === "websocket") {
          return this.#upgrade(routes, incoming, stream, head);
        }
        // An offer of another protocol, such as Java's of HTTP/2, is declined by ignoring it.
        this.#http.emit("connection", stream);
        stream.unshift(Buffer.concat([withoutUpgrade(incoming), head]));
      });
    // Deno keeps no link alive for a server that is not listening.
    Object.defineProperty(this.#http, "listening", { value: true });
    Object.assign(this.#http, { httpAllowHalfOpen: true });
  }

  take(link: Link, head: Uint8Array, release: () => void): void {
    const stream = this.#adopt(link, release);
    this.#http.emit("connection", stream);
    stream.feed(head);
  }

  attach(server: HttpServer, descriptorOf?: DescriptorOf): void {
    // A mere TCP server has no `setTimeout`.
    const http = server as Server;
    if (typeof http?.address !== "function" || typeof http.setTimeout !== "function") {
      throw new TypeError(
        "attach expected a server of node:http, such as what Express's app.listen() returns, " +
          `received ${show(server)}`,
      );
    }
    const { base } = this;
    const { platform, limits } = this.#host.settings;
    let made: Routes | undefined;
    // Where it listens is known only once it does.
    const routes = () =>
      made ??= new Routes(this.#host, this.#options, this.#content, {
        hostname: (http.address() as { address?: string } | null)?.address,
        tls: "setSecureContext" in http,
      });
    // The peer of a Unix socket has no address, and is on this machine.
    const peerOf = (socket: Socket) =>
      typeof http.address() === "string" ? "127.0.0.1" : socket.remoteAddress ?? "unknown";
    this.#detachers.push(attach(http, {
      base,
      request: async (incoming, outgoing, pass) => {
        const { socket, method } = incoming;
        const visit = visitOf(incoming, base, peerOf(socket));
        if (!visit || !await routes().has(method!, visit)) return pass();
        let cancel = () => {};
        const allow = (ms: number) => {
          cancel();
          cancel = platform.after(ms, () => socket.destroy());
        };
        allow(limits.handshakeTimeout);
        this.#exchanges.run(incoming, outgoing, {
          respond: (exchange) => routes().respond(visit, exchange),
          allow,
          done: () => cancel(),
        });
      },
      upgrade: (incoming, socket, head) => {
        socket.setTimeout(0);
        const link = new NodeLink(socket, peerOf(socket), descriptorOf?.(socket));
        const stream = this.#adopt(link, () => {});
        if (this.#exchanges.busy(socket)) stream.destroy();
        else this.#upgrade(routes(), incoming, stream, head);
      },
    }));
  }

  #adopt(link: Link, release: () => void): HttpLink {
    const { settings } = this.#host;
    const stream = new HttpLink(link, settings);
    this.#streams.set(stream, release);
    stream.gone.then(() => this.#release(stream));
    stream.allow(settings.limits.handshakeTimeout);
    return stream;
  }

  #release(stream: HttpLink): void {
    this.#streams.get(stream)?.();
    this.#streams.delete(stream);
  }

  #upgrade(routes: Routes, incoming: IncomingMessage, stream: HttpLink, head: Uint8Array): void {
    const host = this.#host;
    const visit = visitOf(incoming, this.base, stream.link.address);
    if (visit === undefined) return void stream.end(lastResponse(400, MALFORMED));
    // A client names its room in its first frame, so every other path leads to the rooms.
    const inspector = toInspectorLink(visit.target) ? this.#inspector : undefined;
    const why = routes.refusal(visit, inspector !== undefined);
    if (why !== undefined) return void stream.end(lastResponse(403, why));
    const peer = { address: routes.addressOf(visit), platform: host.settings.platform };
    upgrade(incoming, stream, head, peer, (link) => {
      this.#release(stream);
      if (inspector) inspector.accept(link);
      else host.accept(link, this.base);
    });
  }

  drain(): Promise<void> {
    return this.#exchanges.drain();
  }

  async close(): Promise<void> {
    for (const detach of this.#detachers.splice(0)) detach();
    await this.#inspector?.close();
    this.#exchanges.close();
    const streams = [...this.#streams.keys()];
    for (const stream of streams) stream.dismiss();
    await Promise.all(streams.map((stream) => stream.gone));
  }
}

/** The request as the last of its link: Node leaves listeners on a stream each time it takes it. */
function withoutUpgrade({ method, url, httpVersion, rawHeaders }: IncomingMessage): Uint8Array {
  const lines = rawHeaders.map((name, at) =>
    at % 2 === 1 || /^(upgrade|connection)$/i.test(name) ? "" : `${name}: ${rawHeaders[at + 1]}\r\n`
  );
  const head = `${method} ${url} HTTP/${httpVersion}\r\n${lines.join("")}connection: close\r\n\r\n`;
  return Buffer.from(head, "latin1");
}
