// A page's leave by `sendBeacon`. It enters the server as a link that says one hello, so that it is
// counted, given a deadline and passed on to its room's node as any other link is.
import type { Link } from "../base/link.ts";
import type { Platform } from "../base/platform.ts";
import { BaseLink } from "../transport/base_link.ts";
import { handshakeFrame, PREAMBLE, readHello } from "../wire/handshake/handshake.ts";
import type { Exchange } from "./exchange.ts";
import { plain } from "./responses.ts";
import type { Visit } from "./visit.ts";

/** Enough for the longest name that a room can have. */
const MOST_BYTES = 16 * 1024;

class BeaconLink extends BaseLink {
  readonly buffered = 0;
  readonly #over: () => void;

  constructor(address: string, platform: Platform, hello: Uint8Array, over: () => void) {
    super(address, platform);
    this.#over = over;
    this.arrived(PREAMBLE);
    this.arrived(hello);
  }

  // Nobody reads an answer: a refusal, or the challenge of a node that knows no beacons.
  protected send(): void {
    this.finish();
  }

  protected end(): void {
    this.finish();
  }

  protected release(): void {
    this.#over();
  }
}

function helloOf(body: Uint8Array): Uint8Array | undefined {
  try {
    const { room, id, secret } = JSON.parse(new TextDecoder().decode(body));
    const hello = handshakeFrame("hello", { room, exact: true, leave: { id, secret } });
    readHello(hello);
    return hello;
  } catch {
    return undefined;
  }
}

/** Takes a beacon from `address`. The answer does not tell whether there was such a member. */
export async function takeBeacon(
  { headers }: Visit,
  exchange: Exchange,
  { address, platform }: { address: string; platform: Platform },
  accept: (link: Link) => void,
): Promise<Response> {
  if (!(Number(headers["content-length"]) <= MOST_BYTES)) {
    return plain(413, `A leave needs a content-length of at most ${MOST_BYTES}`);
  }
  const body = await exchange.body();
  if (body instanceof Response) return body;
  const hello = helloOf(body);
  if (hello === undefined) return plain(400, "A leave is JSON with a room, an id and a secret");
  await new Promise<void>((over) => accept(new BeaconLink(address, platform, hello, over)));
  return new Response(null, { status: 204 });
}
