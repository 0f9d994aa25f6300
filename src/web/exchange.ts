// Carries requests from `node:http` to a responder and back, within the server's limits.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import { quote } from "../base/text.ts";
import { concat } from "../base/writer.ts";
import type { Settings } from "../server/settings.ts";
import { plain } from "./responses.ts";

/** Requests that one link may send ahead of their answers. */
const MOST_PIPELINED = 16;
/** A body is written in pieces of this size, so that its deadline follows the peer's progress. */
const PIECE = 64 * 1024;
/** How long a closing server waits for requests under way, in ms. */
const DRAIN_TIME = 5000;

/** What a responder gets of a request besides its target and headers. */
export interface Exchange {
  readonly method: string;
  /** Aborts if the link ends first. */
  readonly signal: AbortSignal;
  /** Reads the body, or gives the refusal of that. */
  body(): Promise<Uint8Array | Response>;
}

/** Who answers one request, and keeps its link's deadline. */
interface Responder {
  respond(exchange: Exchange): Promise<Response>;
  /** Ends the link in `ms`, unless this is called again before then. */
  allow(ms: number): void;
  /** The exchange is over. `idle` says that its link has no other. */
  done(idle: boolean): void;
}

/** A request under way. */
interface Running {
  readonly socket: Duplex;
  readonly over: AbortController;
  readonly finished: Promise<void>;
  /** The size of its body so far. */
  bytes: number;
  /** Ends its response, if that is an event stream, which would never end by itself. */
  endStream?(): void;
}

export class Exchanges {
  readonly #settings: Settings;
  readonly #running = new Set<Running>();
  readonly #bySocket = new WeakMap<Duplex, Set<Running>>();
  /** The size of the request bodies held now. */
  #held = 0;
  #draining = false;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Whether a socket has a request that is not answered yet. */
  busy(socket: Duplex): boolean {
    return !!this.#bySocket.get(socket)?.size;
  }

  /** Never rejects. */
  async run(
    incoming: IncomingMessage,
    outgoing: ServerResponse,
    responder: Responder,
  ): Promise<void> {
    const { logger, timeout } = this.#settings;
    const { socket, method = "GET" } = incoming;
    const others = this.#on(socket);
    if (socket.destroyed || others.size >= MOST_PIPELINED) {
      socket.destroy();
      return responder.done(false);
    }
    let finish!: () => void;
    const finished = new Promise<void>((resolve) => finish = resolve);
    const running: Running = { socket, over: new AbortController(), finished, bytes: 0 };
    const { signal } = running.over;
    const report = (error: unknown) =>
      logger.error(`propwire: cannot answer ${method} ${quote(incoming.url!)}:`, error);
    others.add(running);
    this.#running.add(running);
    const forget = () => {
      this.#running.delete(running);
      finish();
    };
    // A responder may never answer, and nothing is to wait for one whose client has gone.
    signal.addEventListener("abort", forget);
    try {
      const body = async () => {
        const body = await this.#body(incoming, running);
        responder.allow(timeout);
        return body;
      };
      const response = await responder.respond({ method, signal, body }).catch((error) => {
        if (!signal.aborted) report(error);
        return plain(500, "The server failed");
      });
      await this.#send(response, method, outgoing, running, () => responder.allow(timeout));
    } catch (error) {
      if (!signal.aborted) report(error);
      socket.destroy();
    } finally {
      this.#held -= running.bytes;
      others.delete(running);
      responder.done(others.size === 0);
      forget();
    }
    signal.removeEventListener("abort", forget);
  }

  /** Ends event streams, and gives the other requests under way some time to finish. */
  async drain(): Promise<void> {
    const { platform, timeout } = this.#settings;
    const running = [...this.#running];
    this.#draining = true;
    if (running.length === 0) return;
    for (const { endStream } of running) endStream?.();
    await new Promise<void>((resolve) => {
      const cancel = platform.after(Math.min(timeout, DRAIN_TIME), resolve);
      Promise.all(running.map(({ finished }) => finished)).then(cancel).then(resolve);
    });
  }

  /** Cuts the requests that are left. */
  close(): void {
    for (const { socket } of this.#running) socket.destroy();
  }

  #on(socket: Duplex): Set<Running> {
    const known = this.#bySocket.get(socket);
    if (known) return known;
    const all = new Set<Running>();
    this.#bySocket.set(socket, all);
    socket.once("close", () => all.forEach(({ over }) => over.abort()));
    return all;
  }

  #body(incoming: IncomingMessage, running: Running): Promise<Uint8Array | Response> {
    const { frameBytes, queuedBytes } = this.#settings.limits;
    const { signal } = running.over;
    return new Promise((resolve, reject) => {
      const chunks: Uint8Array[] = [];
      const refuse = (status: number, text: string) => {
        incoming.off("data", take);
        chunks.length = 0;
        resolve(plain(status, text, incoming.httpVersionMajor < 2 ? { connection: "close" } : {}));
      };
      const take = (chunk: Uint8Array) => {
        // Each chunk has a cost of its own, which a body sent byte by byte must not multiply.
        if (chunks.push(chunk) % 1024 === 0) chunks.push(concat(chunks.splice(-1023)));
        running.bytes += chunk.length;
        this.#held += chunk.length;
        if (running.bytes > frameBytes) refuse(413, `A body has at most ${frameBytes} bytes`);
        else if (this.#held > queuedBytes) refuse(503, "The server holds too many requests");
      };
      signal.throwIfAborted();
      signal.addEventListener("abort", () => reject(signal.reason));
      incoming.on("data", take).on("end", () => resolve(concat(chunks)));
    });
  }

  async #send(
    { status, headers, body }: Response,
    method: string,
    outgoing: ServerResponse,
    running: Running,
    progress: () => void,
  ): Promise<void> {
    const { signal } = running.over;
    const reader = body?.getReader();
    let wake = () => {};
    const cancel = () => void reader?.cancel().catch(() => {});
    const stop = () => {
      cancel();
      wake();
    };
    const written = (write: (done: () => void) => void) =>
      new Promise<void>((resolve) => {
        if (signal.aborted) return resolve();
        wake = resolve;
        progress();
        write(resolve);
      });
    signal.addEventListener("abort", stop);
    if (/^text\/event-stream/i.test(headers.get("content-type") ?? "")) running.endStream = cancel;
    if (this.#draining) {
      outgoing.shouldKeepAlive = false;
      running.endStream?.();
    }
    // The headers leave with the body's first piece, unless that keeps them waiting.
    let cancelFlush = () => {};
    try {
      outgoing.writeHead(status, [...headers].flat());
      if (reader && method !== "HEAD") {
        cancelFlush = this.#settings.platform.after(0, () => outgoing.flushHeaders());
        // With a wrong length, the client would take one response for part of another.
        let left = Number(headers.get("content-length") ?? NaN);
        while (!signal.aborted) {
          const { value, done } = await reader.read();
          cancelFlush();
          if (done ? left > 0 : (left -= value.length) < 0) {
            throw new RangeError("The response's body does not have its content-length");
          }
          if (done) break;
          for (let at = 0; at < value.length; at += PIECE) {
            await written((done) => outgoing.write(value.subarray(at, at + PIECE), done));
          }
        }
      }
      await written((done) => outgoing.end(done));
    } finally {
      cancelFlush();
      stop();
    }
  }
}
