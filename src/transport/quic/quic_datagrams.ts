// The datagrams of a QUIC connection, on Deno.
import { systemPlatform } from "../../base/platform.ts";
import { type Datagrams, ignore, readAll } from "./quic_link.ts";

/** More datagrams than these are a flood. Copies, probes and wishes come to 500 a second at most. */
const PER_MS = 1, BURST = 8192;
/** How many are kept until there is a link. A lost first probe would start the copies. */
const EARLY = 16;

/**
 * Reads a connection's datagrams from now on, and closes it if they are a flood. A server needs it
 * for every connection: Deno cannot refuse datagrams, and bounds those that wait by their bytes
 * alone, so that empty ones would pile up without end.
 */
export function watchDatagrams(conn: Deno.QuicConn): Datagrams {
  const early: Uint8Array[] = [];
  let take = (datagram: Uint8Array) => void (early.length < EARLY && early.push(datagram));
  let allowed = BURST, countedAt = systemPlatform.now();
  const read = conn.readDatagram.bind(conn);
  readAll(() => allowed < 0 ? Promise.resolve(undefined) : read(), (datagram) => {
    const now = systemPlatform.now();
    allowed = Math.min(allowed + (now - countedAt) * PER_MS, BURST) - 1;
    countedAt = now;
    if (allowed < 0) conn.close({ closeCode: 0, reason: "Too many datagrams" });
    else take(datagram);
  }).catch(ignore);
  return {
    listen(taker) {
      take = (datagram) => void taker(datagram);
      queueMicrotask(() => early.splice(0).forEach(take));
    },
    send: (datagram) => conn.sendDatagram(datagram),
  };
}
