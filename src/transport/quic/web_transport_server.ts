// Takes a browser's WebTransport session on a QUIC connection, on Deno.
import { concat } from "../../base/writer.ts";
import { type Datagrams, ignore, type Stream } from "./quic_link.ts";

/** How a stream of the connection's first session starts: the type 0x41, then the session's id. */
const STREAM_HEAD = [0x40, 0x41, 0x00];
/** How each of its datagrams starts. */
const DATAGRAM_HEAD = Uint8Array.of(0x00);

// Were a session collected, Deno would close its HTTP/3 streams, and the browser the connection.
const sessions = new Set<WebTransport>();

/**
 * Resolves to the session's first stream and its datagrams, or to nothing if the peer does not open
 * one. The stream is taken from the connection, since one from Deno's session cannot be ended, and
 * the browser would never learn that our last words are complete. So are the `datagrams`, since
 * Deno's session ends the process with an uncaught error when it is read an empty one.
 */
export async function acceptWebTransport(
  conn: Deno.QuicConn,
  datagrams: Datagrams,
): Promise<[Stream, Datagrams] | undefined> {
  // The session would take its share of them, and stops at the first read that fails.
  conn.readDatagram = () => Promise.reject(new Error("The datagrams are read elsewhere"));
  const session = await Deno.upgradeWebTransport(conn);
  sessions.add(session);
  session.closed.catch(ignore).then(() => sessions.delete(session));
  const { value: stream } = await conn.incomingBidirectionalStreams.getReader().read();
  if (!stream) return;
  const reader = stream.readable.getReader({ mode: "byob" });
  for (const byte of STREAM_HEAD) {
    if ((await reader.read(new Uint8Array(1))).value?.[0] !== byte) return;
  }
  reader.releaseLock();
  return [stream, {
    listen: (take) =>
      datagrams.listen((datagram) =>
        datagram[0] === DATAGRAM_HEAD[0] && take(datagram.subarray(1))
      ),
    send: (datagram) => datagrams.send(concat([DATAGRAM_HEAD, datagram])),
  }];
}
