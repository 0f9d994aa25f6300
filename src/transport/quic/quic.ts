// Listens for and dials QUIC, on Deno.
import { messageOf, PropwireError } from "../../base/errors.ts";
import type { Dial, Link } from "../../base/link.ts";
import { abortable } from "../abortable.ts";
import type { Address } from "../address.ts";
import { type Hashes, serverCertificateHashes } from "./hashes.ts";
import { certificateFailure, listenFailure } from "../listen_failures.ts";
import { guarded, Handshakes, type Listener, type PortOptions } from "../listener.ts";
import { watchDatagrams } from "./quic_datagrams.ts";
import { type Datagrams, QuicLink, type Stream } from "./quic_link.ts";
import type { Certificate } from "../sockets/tls_server.ts";
import { acceptWebTransport } from "./web_transport_server.ts";

/** Where and how to listen for QUIC. */
export type QuicOptions = PortOptions & Certificate & { readonly webTransport?: boolean };

/** Whom to trust, and what to offer. */
interface QuicDialOptions {
  /** Authorities to trust besides the system's. */
  readonly ca?: string[];
  /** The only certificates to trust, in place of any authority. */
  readonly hashes?: Hashes;
  /** `false` leaves the stream alone, as with a peer that knows no copies. */
  readonly copies?: boolean;
}

// The names in ALPN.
const WITH_COPIES = "propwire-copies", STREAM_ALONE = "propwire", HTTP_3 = "h3";

const TRANSPORT = {
  alpnProtocols: [WITH_COPIES, STREAM_ALONE],
  // The default takes every loss for congestion, and then holds back ticks and copies alike.
  congestionControl: "low-latency" as const,
  // QUIC drops a link after 30 s of silence, which may be less than the heartbeat.
  keepAliveInterval: 10_000,
  maxConcurrentBidirectionalStreams: 1,
  maxConcurrentUnidirectionalStreams: 0,
};

/** HTTP/3 takes a stream for the session's request, and three of its own. */
const WEB_TRANSPORT = {
  alpnProtocols: [...TRANSPORT.alpnProtocols, HTTP_3],
  maxConcurrentBidirectionalStreams: 2,
  maxConcurrentUnidirectionalStreams: 3,
};

async function acceptStream(conn: Deno.QuicConn): Promise<[Stream, Datagrams?] | undefined> {
  const datagrams = watchDatagrams(conn);
  if (conn.protocol === HTTP_3) return await acceptWebTransport(conn, datagrams);
  const { value: stream } = await conn.incomingBidirectionalStreams.getReader().read();
  return stream && [stream, conn.protocol === WITH_COPIES ? datagrams : undefined];
}

/**
 * Opens a UDP port for QUIC. A link is one bidirectional stream, and QUIC announces a stream with its
 * first bytes: `accept` gets the link once the client has written.
 *
 * Deno frees a UDP port only when it collects the garbage, so this process may not be able to open the
 * same port again right after `close`.
 */
// deno-lint-ignore require-await
export async function listenQuic(
  options: QuicOptions,
  accept: (link: Link) => void,
  report: (error: unknown) => void,
): Promise<Listener> {
  requireQuic();
  const { cert, key, webTransport } = options;
  let endpoint: Deno.QuicEndpoint;
  let listener: Deno.QuicListener;
  try {
    endpoint = new Deno.QuicEndpoint({ hostname: options.hostname, port: options.port });
  } catch (error) {
    throw listenFailure(options, error);
  }
  try {
    listener = endpoint.listen({ ...TRANSPORT, ...webTransport && WEB_TRANSPORT, cert, key });
  } catch (error) {
    endpoint.close();
    throw certificateFailure(error);
  }
  const handshakes = new Handshakes(options);
  let closed = false;
  // Closing the endpoint ends its links, so the listener and each link hold it open.
  let holders = 1;
  const letGo = () => void (--holders === 0 && endpoint.close());

  async function greet(incoming: Deno.QuicIncoming): Promise<void> {
    let conn: Deno.QuicConn | undefined;
    let dropped = false;
    const done = handshakes.begin(() => {
      dropped = true;
      conn?.close();
    });
    let link: Link;
    try {
      conn = await incoming.accept();
      if (dropped) return conn.close();
      const [stream, datagrams] = await acceptStream(conn) ?? [];
      if (!stream || dropped) return conn.close();
      link = new QuicLink(conn.remoteAddr.hostname, stream, datagrams, () => {
        conn!.close();
        letGo();
      });
      holders++;
    } catch {
      return conn?.close();
    } finally {
      done();
    }
    guarded(accept, report)(link);
  }

  (async () => {
    for await (const incoming of listener) {
      if (closed) incoming.refuse();
      else greet(incoming).catch(report);
    }
  })().catch((error) => closed || report(error));

  return {
    hostname: endpoint.addr.hostname,
    port: endpoint.addr.port,
    close() {
      if (!closed) {
        closed = true;
        listener.stop();
        handshakes.endAll();
        letGo();
      }
      return Promise.resolve();
    },
  };
}

/** Dials `quic://`. */
export function dialQuic({ hostname, port, href }: Address, options: QuicDialOptions = {}): Dial {
  const settings = {
    ...TRANSPORT,
    ...options.copies === false && { alpnProtocols: [STREAM_ALONE] },
    caCerts: options.ca,
    // Deno's types leave this out. Were it ignored, the certificate would be refused.
    serverCertificateHashes: serverCertificateHashes(options.hashes),
  };
  const explained = (error: unknown) => {
    if (!options.hashes || !messageOf(error).includes("certificate")) return error;
    const why = "its certificate has none of tls.hashes. Pass its present SHA-256 fingerprint";
    return new PropwireError("insecure", `Cannot connect to ${href}: ${why}`, { cause: error });
  };
  return (signal) =>
    abortable<Link>(signal, ({ resolve, reject }) => {
      requireQuic();
      // An endpoint of its own is the only way to cut a handshake short.
      const endpoint = new Deno.QuicEndpoint({
        hostname: hostname.includes(":") ? "::" : "0.0.0.0",
      });
      const free = () => endpoint.close();
      (async () => {
        const conn = await Deno.connectQuic({ ...settings, hostname, port, endpoint });
        const datagrams = conn.protocol === WITH_COPIES ? watchDatagrams(conn) : undefined;
        const stream = await conn.createBidirectionalStream();
        return new QuicLink(conn.remoteAddr.hostname, stream, datagrams, free);
      })().then(resolve, (error) => reject(explained(error)));
      return free;
    });
}

function requireQuic(): void {
  if (typeof Deno !== "undefined" && typeof Deno.QuicEndpoint === "function") return;
  throw new PropwireError("unsupported", "Cannot use QUIC: it needs Deno, run with --unstable-net");
}
