// A link from its first byte until a room, another server or the web side has it.
import { PropwireError } from "../../base/errors.ts";
import type { Link } from "../../base/link.ts";
import { printable } from "../../base/text.ts";
import { concat } from "../../base/writer.ts";
import { lastResponse, looksLikeHttp } from "../../transport/sockets/http.ts";
import { traceTo } from "../../wire/describe.ts";
import { FRAME, typeOf, unexpected } from "../../wire/frame.ts";
import {
  type Challenge,
  handshakeFrame,
  type Hello,
  type Matched,
  PREAMBLE,
  readHello,
  readLogin,
  type Rejoin,
} from "../../wire/handshake/handshake.ts";
import { FramedLink, type FrameHandler } from "../../wire/framed_link.ts";
import type { Settings } from "../settings.ts";
import type { Site } from "../site.ts";
import type { Applicant } from "./authenticator.ts";
import { refusalFrame, TemporaryRefusal } from "./refusal.ts";

const NO_WEB = lastResponse(
  400,
  "This is a propwire server without web(): connect over tcp://, or pass web: web() to serve.",
);

/** How long a link that is over a limit has to show which protocol to refuse it in, in ms. */
const FIRST_BYTES_TIME = 2000;

/** Where a link comes from. */
export interface Arrival {
  /** Straight from a port, so that it may turn out to be HTTP. */
  readonly bare?: boolean;
  /** The path that its client takes for the start of the room's name, such as `"/game"`. */
  readonly base?: string;
}

/** What a handshake has others decide, in this order. A step refuses by throwing. */
export interface HandshakeSteps {
  /** Who takes a link that turns out to be HTTP. */
  site(): Pick<Site, "take"> | undefined;
  /** Comes before each frame is read. */
  weigh(address: string, bytes: number): void;
  /** Resolves to whether another server now has the link. */
  route(framed: FramedLink, hello: Hello, countAs: (address: string) => void): Promise<boolean>;
  /** Has a member leave, if the secret is its own. It takes the place of the steps below. */
  leave(room: string, seat: Rejoin): Promise<void>;
  challenge(hello: Hello): Challenge;
  /** Gives the link to a room. With a match, it may resolve to where the client is to dial instead. */
  admit(applicant: Applicant): Promise<Matched | void>;
}

/** What a handshake tells whoever accepted its link. */
interface HandshakeEvents {
  /** The link came from another server, for a client at `address`. May refuse by throwing. */
  countAs(address: string): void;
  /** The link was turned away for no breach of the protocol. */
  logRefusal(line: string): void;
  /** The handshake is over, either way. */
  done(): void;
  /** The link is not to be counted any longer. The link keeps this, so it must not hold the handshake. */
  readonly release: () => void;
}

export class Handshake implements FrameHandler {
  readonly #framed: FramedLink;
  readonly #settings: Settings;
  readonly #steps: HandshakeSteps;
  readonly #events: HandshakeEvents;
  #cancelDeadline: () => void;
  /** Takes the frame that is due, if one is. */
  #expect: ((frame: Uint8Array) => Promise<void>) | undefined = (frame) => this.#hello(frame);
  #spoken = false;
  /** What it speaks. A browser that opens a link ahead of need would take a frame for a response. */
  #speaks: "frames" | "http" | "unknown" = "frames";
  #base = "";

  constructor(link: Link, settings: Settings, steps: HandshakeSteps, events: HandshakeEvents) {
    const { platform, limits: { handshakeTimeout }, logger } = settings;
    const framed = this.#framed = new FramedLink(link, this);
    this.#settings = settings;
    this.#steps = steps;
    this.#events = events;
    if (logger.debug) {
      framed.trace = traceTo((text) => logger.debug!(`${printable(link.address)}: ${text}`));
    }
    this.#cancelDeadline = platform.after(handshakeTimeout, () => {
      this.refuse(
        new TemporaryRefusal("timeout", `The handshake took over ${handshakeTimeout} ms`),
      );
    });
    framed.gone.then(events.release);
  }

  /** Starts to read. With a `refusal`, only to learn how to say it. */
  start({ bare = false, base = "" }: Arrival, refusal?: PropwireError): void {
    const framed = this.#framed;
    const { link } = framed;
    this.#base = base;
    if (bare) this.#speaks = "unknown";
    link.receive({
      closed: (error) => framed.closed(error),
      data: (bytes) => {
        link.receive(framed);
        this.#speaks = bare && looksLikeHttp(bytes) ? "http" : "frames";
        if (refusal) this.refuse(refusal);
        else if (framed.open && this.#speaks === "http") this.#toWeb(bytes);
        else framed.data(bytes);
      },
    });
    if (refusal === undefined) return;
    if (!bare) return this.refuse(refusal);
    const { platform, limits } = this.#settings;
    const patience = Math.min(FIRST_BYTES_TIME, limits.handshakeTimeout);
    this.#cancelDeadline();
    this.#cancelDeadline = platform.after(patience, () => this.refuse(refusal));
  }

  /** The room that a client means by the path of its URL. */
  #withoutBase(path: string): string {
    return `/${path}/`.startsWith(`${this.#base}/`) ? path.slice(this.#base.length) : path;
  }

  #done(): void {
    this.#cancelDeadline();
    this.#events.done();
  }

  #toWeb(head: Uint8Array): void {
    const framed = this.#framed;
    const site = this.#steps.site();
    this.#done();
    if (site !== undefined) return site.take(framed.link, head, this.#events.release);
    framed.link.write(NO_WEB);
    framed.close();
  }

  #say(frame: Uint8Array): void {
    const framed = this.#framed, parts = this.#spoken ? [frame] : [PREAMBLE, frame];
    this.#spoken = true;
    // One write is one packet. But a trace knows the preamble only if that comes by itself.
    for (const bytes of framed.trace ? parts : [concat(parts)]) framed.write(bytes);
  }

  refuse(error: unknown): void {
    const framed = this.#framed;
    const { logger } = this.#settings;
    if (framed.handler !== this || !framed.open) return;
    this.#done();
    if (!(error instanceof PropwireError)) logger.error("propwire: a handshake failed:", error);
    const refusal = error instanceof PropwireError
      ? error
      : new TemporaryRefusal("unreachable", "The server failed");
    const log = refusal.code === "protocol-error" ? logger.warn : this.#events.logRefusal;
    log?.(
      `refused ${printable(framed.link.address)} (${refusal.code}: ${printable(refusal.message)})`,
    );
    if (this.#speaks === "frames") this.#say(refusalFrame(refusal));
    else if (this.#speaks === "http") framed.link.write(lastResponse(503, refusal.message));
    framed.close();
  }

  frame(frame: Uint8Array): void {
    const expect = this.#expect;
    if (expect === undefined) {
      if (typeOf(frame) !== FRAME.leave) throw unexpected(frame);
      return this.refuse(new PropwireError("left", "The client gave up waiting"));
    }
    this.#expect = undefined;
    expect(frame).catch((error) => this.refuse(error));
  }

  broken(error: unknown): void {
    this.refuse(error);
  }

  closed(): void {
    this.#done();
    if (this.#framed.splitter.pending === 0) return;
    const address = printable(this.#framed.link.address);
    this.#settings.logger.warn?.(
      `refused ${address} (protocol-error: the link ended inside a frame)`,
    );
  }

  async #hello(frame: Uint8Array): Promise<void> {
    const framed = this.#framed;
    this.#steps.weigh(framed.link.address, frame.length);
    const said = readHello(frame);
    const fromUrl = said.via === undefined && said.exact !== true;
    const hello = fromUrl ? { ...said, room: this.#withoutBase(said.room) } : said;
    if (await this.#steps.route(framed, hello, this.#events.countAs)) return this.#done();
    if (!framed.open) return;
    if (hello.leave !== undefined) {
      await this.#steps.leave(hello.room, hello.leave);
      this.#done();
      return framed.close();
    }
    const challenge = this.#steps.challenge(hello);
    const { platform } = this.#settings, sentAt = platform.now();
    this.#expect = (frame) => this.#login(frame, hello, challenge, platform.now() - sentAt);
    this.#say(handshakeFrame("challenge", challenge));
  }

  async #login(
    frame: Uint8Array,
    { room, via }: Hello,
    challenge: Challenge,
    rtt: number,
  ): Promise<void> {
    const framed = this.#framed;
    const address = via ?? framed.link.address;
    this.#steps.weigh(address, frame.length);
    const login = readLogin(frame);
    const matched = await this.#steps.admit({ framed, address, room, challenge, login, rtt });
    this.#done();
    if (!matched) return;
    this.#say(handshakeFrame("matched", matched));
    framed.close();
  }
}
