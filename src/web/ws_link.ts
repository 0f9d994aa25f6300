// The server's end of a WebSocket, as a link. `ws` does the handshake, pings and closing; the data
// goes past it both ways.
import type { IncomingMessage } from "node:http";
import { WebSocketServer } from "npm:ws@8.23.4";
import { protocolError } from "../base/errors.ts";
import type { Link, LinkReceiver } from "../base/link.ts";
import type { Platform } from "../base/platform.ts";
import { BaseLink } from "../transport/base_link.ts";
import { plainBytes } from "../transport/sockets/node_link.ts";
import { PIECE_BYTES } from "../transport/websocket/websocket.ts";
import type { HttpLink } from "./http_link.ts";
import { asMessages, inHeadroom } from "./ws_frames.ts";
import { type WsHandler, WsReader } from "./ws_reader.ts";

/** What is used of a WebSocket of `ws`, which comes without types. */
interface Socket {
  on(event: "ping", handler: (data: Uint8Array) => void): void;
  on(event: "error", handler: (error: Error) => void): void;
  on(event: "close", handler: () => void): void;
  pong(data: Uint8Array): void;
  close(code: number): void;
}

interface Peer {
  readonly address: string;
  readonly platform: Platform;
}

// It is the receiver of the link beneath it, and its reader's handler: closures for those would be
// several more cache misses for each read.
class WsLink extends BaseLink implements LinkReceiver, WsHandler {
  readonly #socket: Socket;
  readonly #stream: HttpLink;
  readonly #beneath: Link;
  readonly #reader = new WsReader(this);
  /** Whether the client has sent its close, which `ws` answers. */
  #closing = false;

  /** `early` is what came with the handshake. */
  constructor(socket: Socket, stream: HttpLink, early: Uint8Array[], { address, platform }: Peer) {
    super(address, platform);
    this.#socket = socket;
    this.#stream = stream;
    this.#beneath = stream.link;
    socket.on("ping", (data) => {
      // Otherwise a peer that pings and never reads would pile up answers.
      if (this.buffered < PIECE_BYTES) socket.pong(data);
    });
    socket.on("error", (error) => this.finish(error));
    socket.on("close", () => this.finish());
    stream.upgrade(this);
    for (const bytes of early) this.data(plainBytes(bytes));
  }

  data(bytes: Uint8Array): void {
    this.#reader.push(bytes);
  }

  closed(): void {
    this.#stream.linkClosed();
  }

  message(bytes: Uint8Array): void {
    this.arrived(bytes);
  }

  control(frame: Uint8Array, closes: boolean): void {
    this.#closing = closes;
    this.#stream.feed(frame);
  }

  refused(code: number, message: string): void {
    this.#socket.close(code);
    this.finish(protocolError(message));
  }

  get buffered(): number {
    return this.gone ? 0 : this.#beneath.buffered;
  }

  get direct(): boolean | undefined {
    return this.#beneath.direct;
  }

  pull(): boolean {
    return this.open && (this.#beneath.pull?.() ?? false);
  }

  stopPulling(): void {
    this.#beneath.stopPulling?.();
  }

  awaitPull(): void {
    if (this.open) this.#beneath.awaitPull?.();
  }

  protected send(bytes: Uint8Array, headroom?: boolean): void {
    // `ws` holds back none of its own frames, so these keep their order. None may follow a close.
    if (this.#closing) return;
    const link = this.#beneath;
    link.write(headroom && inHeadroom(bytes) || asMessages(bytes, link.buffered === 0));
  }

  protected end(): void {
    this.stopPulling();
    this.#socket.close(1000);
  }

  protected release(): void {
    this.#beneath.abort();
  }
}

const handshaker = new WebSocketServer({
  noServer: true,
  clientTracking: false,
  autoPong: false,
  // By default it agrees to whichever subprotocol comes first.
  handleProtocols: () => false,
});

/** Answers a WebSocket handshake. `accept` gets the new link, unless the request is malformed. */
export function upgrade(
  request: IncomingMessage,
  stream: HttpLink,
  head: Uint8Array,
  peer: Peer,
  accept: (link: Link) => void,
): void {
  const early = [head];
  while (stream.readableLength > 0) early.push(stream.read());
  handshaker.handleUpgrade(request, stream, new Uint8Array(), (socket: Socket) => {
    accept(new WsLink(socket, stream, early, peer));
  });
}
