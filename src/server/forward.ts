import { messageOf } from "../base/errors.ts";
import type { Link } from "../base/link.ts";
import { parseUrl } from "../transport/address.ts";
import { dialerFor } from "../transport/dial.ts";
import { handshakeFrame, type Hello, PREAMBLE } from "../wire/handshake.ts";
import type { Line } from "../wire/line.ts";
import type { Hub } from "./hub.ts";
import { Temporary } from "./refusal.ts";

const DIAL_TIMEOUT = 1500;

/** Joins a client's link to the server at `url`, byte for byte. Rejects if that cannot be reached. */
export async function forward(hub: Hub, line: Line, hello: Hello, url: string): Promise<void> {
  const { platform, limits, logger } = hub.settings;
  const dialing = new AbortController();
  const cancel = platform.after(DIAL_TIMEOUT, () => dialing.abort(new Error("no answer")));
  let far: Link;
  try {
    far = await dialerFor(parseUrl(url))(dialing.signal);
  } catch (error) {
    logger.warn?.(`Cannot reach the server at ${url}: ${messageOf(error)}`);
    throw new Temporary("unreachable", "The server that has this room cannot be reached");
  } finally {
    cancel();
  }
  if (!line.open) return far.abort();
  const near = line.link;
  const pass = (to: Link) => (bytes: Uint8Array): void => {
    if (to.buffered <= limits.roomBytes + limits.queuedBytes) return to.write(bytes);
    near.abort();
    far.abort();
  };
  far.write(PREAMBLE);
  far.write(handshakeFrame("hello", { room: hello.room, via: near.address }));
  far.receive({ data: pass(near), closed: () => near.close() });
  near.receive({
    data: pass(far),
    closed(error) {
      far.close();
      line.closed(error);
    },
  });
}
