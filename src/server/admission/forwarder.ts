// Reaching the server that has a room, for a client or a relay, and believing a server that does so.
import { messageOf, protocolError } from "../../base/errors.ts";
import type { Dial, Link } from "../../base/link.ts";
import { printable, toUtf8 } from "../../base/text.ts";
import { Watchdog } from "../../base/watchdog.ts";
import type { SharedStore } from "../../journal/store.ts";
import { type Address, parseUrl } from "../../transport/address.ts";
import { handshakeFrame, type Hello, PREAMBLE } from "../../wire/handshake/handshake.ts";
import type { FramedLink } from "../../wire/framed_link.ts";
import { sameSecret, sign } from "../../wire/handshake/password.ts";
import type { Settings } from "../settings.ts";
import { roomMoved, TemporaryRefusal } from "./refusal.ts";

const DIAL_TIMEOUT = 1500;

/** The `via` of a relay. No client is passed on with `spectate`, so none can pose as one. */
const RELAY = "relay";

/** Whether a hello asks for a broadcast. */
export function spectates({ spectate, match, admin }: Hello): boolean {
  return spectate === true && !match && !admin;
}

/** Whether it does so for another server. That is only a claim until its seal has been verified. */
export function isRelay(hello: Hello): boolean {
  return spectates(hello) && hello.via === RELAY;
}

/** The way to another server. It is handed in, so that a server in a page imports no sockets. */
export type DialerFor = (address: Address, options: { tls: { ca?: string } }) => Dial;

/** A server's links to the others that share its store: one for each relay and client passed on. */
export class Forwarder {
  readonly #settings: Settings;
  readonly #store: SharedStore | undefined;
  readonly #dialerFor: DialerFor | undefined;
  /** The links that hold more than `limits.backlogBytes`, in the order in which they fell behind. */
  readonly #behind = new Set<Link>();

  constructor(settings: Settings, store: SharedStore | undefined, dialerFor?: DialerFor) {
    this.#dialerFor = dialerFor;
    this.#settings = settings;
    this.#store = store;
  }

  /** What only a server of this cluster can say about a client. */
  async #seal(room: string, via: string): Promise<string | undefined> {
    const secret = this.#store?.secret;
    if (secret === undefined) return undefined;
    const hmac = { name: "HMAC", hash: "SHA-256" };
    const key = await crypto.subtle.importKey("raw", secret.slice(), hmac, false, ["sign"]);
    return await sign(key, JSON.stringify([room, via]));
  }

  /** Rejects unless it was a server of this cluster that gave `via` as the client's address. */
  async verify(room: string, via: string, seal = ""): Promise<void> {
    const expected = await this.#seal(room, via);
    if (expected && sameSecret(toUtf8(seal), toUtf8(expected))) return;
    // Temporary, since a member is not to blame for reaching a server of another cluster.
    throw new TemporaryRefusal(
      "unauthorized",
      "Only a server of this cluster may pass a client on",
    );
  }

  /** Joins a client's link to the server at `url`, byte for byte. Rejects if that cannot be done. */
  async forward(framed: FramedLink, hello: Hello, url: string): Promise<void> {
    const { room, match, leave, via: earlier } = hello;
    // With one hop at most, no mix-up of addresses can send a client round in circles.
    if (earlier !== undefined) throw roomMoved();
    const via = framed.link.address;
    const seal = await this.#seal(room, via);
    const far = await this.#dial(url);
    if (!framed.open || framed.splitter.pending > 0) {
      far.abort();
      throw protocolError("The client spoke out of turn");
    }
    far.write(PREAMBLE);
    far.write(
      handshakeFrame("hello", { room, match: match === true || undefined, leave, via, seal }),
    );
    this.#join(framed, far);
  }

  /** A link to the server at `url`, which has been asked for a room's broadcast. */
  async dialRelay(room: string, url: string): Promise<Link> {
    const seal = await this.#seal(room, RELAY);
    const far = await this.#dial(url);
    far.write(PREAMBLE);
    far.write(handshakeFrame("hello", { room, spectate: true, via: RELAY, seal }));
    return far;
  }

  async #dial(url: string): Promise<Link> {
    const { platform, logger } = this.#settings;
    const dialing = new AbortController();
    const cancel = platform.after(DIAL_TIMEOUT, () => dialing.abort(new Error("no answer")));
    try {
      if (this.#dialerFor === undefined) throw new Error("this server has no sockets");
      const dial = this.#dialerFor(parseUrl(url), { tls: { ca: this.#store?.peerCa } });
      return await dial(dialing.signal);
    } catch (error) {
      logger.warn?.(printable(`Cannot reach the server at ${url}: ${messageOf(error)}`));
      throw new TemporaryRefusal("unreachable", "The server that has this room cannot be reached");
    } finally {
      cancel();
    }
  }

  #join(framed: FramedLink, far: Link): void {
    const { platform, timeout, limits } = this.#settings;
    const near = framed.link;
    // The far server drops a silent client; nothing else would end the links if that server died.
    const patience = Math.max(timeout, limits.handshakeTimeout);
    const watchdog = new Watchdog(platform, patience, () => far.abort());
    let open = 2;
    const closed = (link: Link, other: Link) => (): void => {
      this.#behind.delete(link);
      watchdog.stop();
      other.close();
      if (--open === 0) framed.closed();
    };
    near.receive({ data: (bytes) => this.#pass(bytes, far), closed: closed(near, far) });
    far.receive({
      data: (bytes) => {
        watchdog.feed();
        this.#pass(bytes, near);
      },
      closed: closed(far, near),
    });
  }

  /**
   * A room and its client limit what is under way between them, but a client can lie about what it
   * has read. So all backlogs share what one snapshot may need, and the oldest gives way.
   */
  #pass(bytes: Uint8Array, to: Link): void {
    const { limits: { backlogBytes, roomBytes, queuedBytes }, logger } = this.#settings;
    to.write(bytes);
    if (to.buffered <= backlogBytes) return void this.#behind.delete(to);
    let total = 0;
    for (const link of this.#behind.add(to)) {
      if (link.buffered > backlogBytes) total += link.buffered;
      else this.#behind.delete(link);
    }
    for (const link of this.#behind) {
      if (total <= roomBytes + queuedBytes) return;
      total -= link.buffered;
      this.#behind.delete(link);
      logger.warn?.(`dropped the link to ${printable(link.address)} (too-slow: it is not reading)`);
      link.abort();
    }
  }
}
