// The server's side of TLS, over an accepted TCP link.
import type { Buffer } from "node:buffer";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import type { Link } from "../../base/link.ts";
import { lastResponse, looksLikeHttp } from "./http.ts";
import { certificateFailure } from "../listen_failures.ts";
import type { Handshakes } from "../listener.ts";
import { NodeLink } from "./node_link.ts";
import type { SocketLink } from "./socket_link.ts";
import { nextTurn } from "../turn.ts";

/** A certificate chain and its key, as PEM text. */
export interface Certificate {
  /** The server's certificate, followed by any intermediate ones. */
  readonly cert: string;
  /** Its private key. */
  readonly key: string;
}

// The first byte of a TLS handshake record.
const TLS_HANDSHAKE = 0x16;
const USE_HTTPS = lastResponse(400, "This port uses TLS: ask with https:// or wss://");

/** It is read at the tick by pulling the link beneath it. */
class TlsLink extends NodeLink {
  readonly #raw: Link;

  constructor(socket: Socket, raw: Link) {
    super(socket, raw.address);
    this.#raw = raw;
  }

  override pull(): boolean {
    return this.open && this.#raw.pull!();
  }

  override stopPulling(): void {
    this.#raw.stopPulling!();
  }

  override awaitPull(): void {
    if (this.open) this.#raw.awaitPull!();
  }
}

/**
 * A function that takes a new TCP link through the TLS handshake, and hands the encrypted link to
 * `accept`. A peer that speaks no TLS gets `plainReply`, or a 400 if it speaks HTTP.
 *
 * `node:tls` runs on top of our own TCP link because, on Deno, neither built-in server will do: a
 * `Deno.TlsConn` cannot switch off Nagle's algorithm or drop a stalled peer, and a `node:net` server
 * never accepts again once it has run out of descriptors.
 */
export async function tlsGreeter(
  { cert, key }: Certificate,
  plainReply: Uint8Array,
  handshakes: Handshakes,
  accept: (link: Link) => void,
): Promise<(raw: SocketLink) => void> {
  const tls = await import("node:tls");
  const { Duplex } = await import("node:stream");
  const { X509Certificate, createPrivateKey } = await import("node:crypto");
  let secureContext: ReturnType<typeof tls.createSecureContext>;
  try {
    // Deno would notice a bad pair only at each handshake.
    if (!new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) {
      throw new Error("the key belongs to another certificate");
    }
    secureContext = tls.createSecureContext({ cert, key });
  } catch (error) {
    throw certificateFailure(error);
  }

  function encrypt(raw: SocketLink, done: () => boolean): Duplex {
    const stream = new Duplex({
      read() {},
      write(chunk: Buffer, _encoding, taken) {
        raw.write(chunk);
        if (raw.buffered === 0) taken();
        else raw.onDrained = taken;
      },
      final(ended) {
        raw.close();
        ended();
      },
      destroy(error, destroyed) {
        raw.abort();
        destroyed(error);
      },
    });
    const socket = new tls.TLSSocket(stream as Socket, { isServer: true, secureContext });
    const drop = () => {
      socket.destroy();
      stream.destroy();
    };
    socket.on("error", drop).on("end", drop).on("close", drop);
    stream.on("end", drop);
    socket.once("secure", () => {
      if (!done()) return drop();
      socket.off("error", drop).off("end", drop);
      stream.off("end", drop);
      accept(new TlsLink(socket, raw));
    });
    return stream;
  }

  return (raw) => {
    const done = handshakes.begin(() => raw.abort());
    let stream: Duplex | undefined;
    // A TLS socket starts in a later tick, and Deno throws if bad input is waiting for it then.
    let early: (Uint8Array | null)[] | undefined = [];
    const feed = (bytes: Uint8Array | null) => early ? early.push(bytes) : stream!.push(bytes);
    raw.receive({
      data(bytes) {
        if (stream === undefined) {
          if (bytes[0] !== TLS_HANDSHAKE) {
            raw.write(looksLikeHttp(bytes) ? USE_HTTPS : plainReply);
            return raw.close();
          }
          stream = encrypt(raw, done);
          nextTurn(() => {
            const waiting = early!;
            early = undefined;
            waiting.forEach(feed);
          });
        }
        feed(bytes);
      },
      ended() {
        if (stream === undefined) raw.close();
        else feed(null);
      },
      closed() {
        done();
        feed(null);
        // After the input that is left, since nothing that is written can arrive any more.
        nextTurn(() => stream?.destroy());
      },
    });
  };
}
