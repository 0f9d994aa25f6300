// Dials `quic://` from a browser, over WebTransport.
import { PropwireError } from "../../base/errors.ts";
import type { Dial, Link } from "../../base/link.ts";
import { abortable } from "../abortable.ts";
import { type Address, formatUrl } from "../address.ts";
import { type Hashes, serverCertificateHashes } from "./hashes.ts";
import { type Datagrams, ignore, QuicLink, readAll, type Stream } from "./quic_link.ts";

// Browsers keep the cause from scripts.
const NOT_OPENED = "no server, one without webTransport, or a certificate that is not trusted";

function datagramsOf({ datagrams }: WebTransport): Datagrams {
  const reader = datagrams.readable.getReader();
  // The standard has replaced `writable`, and browsers have one or the other.
  const { createWritable } = datagrams as { createWritable?(): WritableStream };
  const writer = (createWritable?.call(datagrams) ?? datagrams.writable).getWriter();
  return {
    listen: (take) => readAll(async () => (await reader.read()).value, take).catch(ignore),
    send: (datagram) => writer.write(datagram),
  };
}

/** With `hashes`, it trusts the certificates that have those, and no others. */
export function dialWebTransport({ hostname, port, href }: Address, hashes?: Hashes): Dial {
  return (signal) =>
    abortable<Link>(signal, ({ resolve, reject }) => {
      if (typeof WebTransport === "undefined") {
        throw new PropwireError(
          "unsupported",
          `Cannot connect to ${href}: this page has no WebTransport. List a wss:// URL after it`,
        );
      }
      // Chromium tries only ::1 for this name, where a server does not listen by default.
      const host = hashes && hostname === "localhost" ? "127.0.0.1" : hostname;
      const session = new WebTransport(formatUrl("https", host, port), {
        congestionControl: "low-latency",
        serverCertificateHashes: serverCertificateHashes(hashes),
      });
      session.closed.catch(ignore);
      const free = () => {
        try {
          session.close();
        } catch {
          // Deno's throws unless it has connected.
        }
      };
      session.ready.then(async () => {
        const stream = await session.createBidirectionalStream() as Stream;
        resolve(new QuicLink(hostname, stream, datagramsOf(session), free));
      }).catch((cause) => reject(new Error(NOT_OPENED, { cause })));
      return free;
    });
}
