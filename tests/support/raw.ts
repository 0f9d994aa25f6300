import type { Link } from "../../src/base/link.ts";
import type { Entry } from "../../src/model/entry.ts";
import { anyCodec } from "../../src/schema/codecs/any.ts";
import { codecOf, type Type } from "../../src/schema/type.ts";
import { parseUrl } from "../../src/transport/address.ts";
import { dialerFor } from "../../src/transport/dial.ts";
import * as down from "../../src/wire/messages/downstream.ts";
import { bodyOf, FRAME, typeOf } from "../../src/wire/frame.ts";
import * as handshake from "../../src/wire/handshake/handshake.ts";
import { FramedLink } from "../../src/wire/framed_link.ts";
import { receiptFrame, SYNC } from "../../src/wire/messages/upstream.ts";
import { until } from "./wait.ts";
import type { World } from "./world.ts";

/** A value under a key or name, for the builders in `src/wire/messages/upstream.ts`. Untyped by default. */
export function entry(key: string, value: unknown, type?: Type): Entry {
  const codec = type === undefined ? anyCodec : codecOf(type);
  return { key, codec, held: value === undefined ? undefined : codec.check(value) };
}

export interface RawOptions {
  room?: string;
  spectate?: true;
  /** The answer to the challenge. Default `{}`. */
  login?: handshake.Login;
  /** What to open with, in place of this version's preamble. */
  preamble?: Uint8Array;
}

/** A client that speaks the protocol frame by frame, and keeps none of its rules by itself. */
export class RawClient {
  readonly line: FramedLink;
  /** Every frame that has arrived. */
  readonly frames: Uint8Array[] = [];
  /** The events, replies and denials among them. */
  readonly messages: down.Downstream[] = [];
  welcome: handshake.Welcome | undefined;
  farewell: down.Farewell | undefined;
  /** Whether it answers pings. If not, the server takes it for silent. */
  answersPings = true;
  /** The number of the last message sent, and of the last that the server has acknowledged. */
  sent = 0;
  handled = 0;
  #tickBytes = 0;
  readonly #wait: (goal: () => unknown) => Promise<unknown>;

  private constructor(link: Link, wait: (goal: () => unknown) => Promise<unknown>, as: RawOptions) {
    this.#wait = wait;
    this.line = new FramedLink(link, {
      frame: (frame) => this.#take(frame.slice(), as.login ?? {}),
      broken: () => this.line.abort(),
      closed() {},
    });
    this.line.splitter.limit = Infinity;
    link.receive(this.line);
    this.line.write(as.preamble ?? handshake.PREAMBLE);
    const { room = "", spectate } = as;
    this.line.write(handshake.handshakeFrame("hello", { room, spectate }));
  }

  /** Logs in on virtual time. Resolves once it has a snapshot or is refused: see `farewell`. */
  static join(world: World, options: RawOptions = {}, link = world.dial()): Promise<RawClient> {
    return new RawClient(link.client, (goal) => world.net.until(goal), options).#seated();
  }

  /** The same over a real socket. */
  static async connect(url: string, options: RawOptions = {}): Promise<RawClient> {
    const link = await dialerFor(parseUrl(url), {})(new AbortController().signal);
    return await new RawClient(link, until, options).#seated();
  }

  async #seated(): Promise<this> {
    await this.#wait(() => !this.line.open || this.frames.some((f) => typeOf(f) === FRAME.tick));
    return this;
  }

  get id(): number {
    return this.welcome!.id;
  }

  /** Sends a numbered message, and returns its number. For any other bytes, use `line.write`. */
  send(frame: Uint8Array): number {
    this.line.write(frame);
    return ++this.sent;
  }

  /** Resolves once the server has handled all that was sent, or has ended the link. */
  async sync(): Promise<void> {
    const number = this.send(SYNC);
    await this.#wait(() => this.handled >= number || !this.line.open);
  }

  /** Sends one message. Resolves to the reason it was denied or failed for, if it was. */
  async attempt(frame: Uint8Array): Promise<string | undefined> {
    const number = this.send(frame);
    await this.sync();
    if (this.handled < number) throw new Error(`The link ended: ${this.farewell?.message}`);
    for (const message of this.messages) {
      if (message.type === "denied" && message.to === number) return message.reason;
      if (message.type === "failure" && message.to === number) return message.code;
    }
    return undefined;
  }

  /** Resolves once the link is gone, to the server's last word if it had one. */
  async ended(): Promise<down.Farewell | undefined> {
    await this.#wait(() => !this.line.open);
    return this.farewell;
  }

  /** Drops the link without a word. */
  [Symbol.asyncDispose](): Promise<void> {
    this.line.abort();
    let gone = false;
    this.line.gone.then(() => gone = true);
    return this.#wait(() => gone) as Promise<void>;
  }

  #take(frame: Uint8Array, login: handshake.Login): void {
    const type = typeOf(frame);
    this.frames.push(frame);
    if (type >= FRAME.tick) this.#tickBytes += frame.length;
    if (type >= FRAME.event) this.messages.push(down.readDownstream(frame));
    else if (type === FRAME.ack) this.handled = bodyOf(frame).uint();
    else if (type === FRAME.close) this.farewell = down.readClose(frame);
    else if (type === FRAME.challenge) this.line.write(handshake.handshakeFrame("login", login));
    else if (type === FRAME.welcome) {
      this.welcome = handshake.readHandshake("welcome", frame);
      this.sent = this.welcome.received;
    } else if (type === FRAME.ping && this.answersPings) {
      const received = this.welcome!.sent + this.messages.length;
      const { number: ping } = down.readPing(frame);
      this.line.write(receiptFrame({ ping, bytes: this.#tickBytes, received }));
    }
  }
}
