// Gives a server one order over an admin link, and reads its answer.
import { messageOf, PropwireError } from "../../base/errors.ts";
import type { Link } from "../../base/link.ts";
import { Queue } from "../../base/queue.ts";
import { concat } from "../../base/writer.ts";
import type { ConnectOptions } from "../../client/types.ts";
import type { Route } from "../../client/link/login.ts";
import { routesTo } from "../../connect/open.ts";
import { dialerFor } from "../../transport/dial.ts";
import * as wire from "../../wire/handshake/admin_link.ts";
import { readClose } from "../../wire/messages/downstream.ts";
import { bodyOf, FRAME, typeOf, unexpected } from "../../wire/frame.ts";
import { FramedLink } from "../../wire/framed_link.ts";
import { handshakeFrame, PREAMBLE, readHandshake } from "../../wire/handshake/handshake.ts";
import { proverFor } from "../../wire/handshake/password.ts";
import { pause } from "./signals.ts";

/** As long as the commands that join a room try, in ms. */
const DIAL_TIME = 2000;

/** A report, with the records that came ahead of it. */
export interface Answer extends wire.Report {
  readonly records: Uint8Array[];
}

async function dial({ url, dial }: Route): Promise<Link> {
  const deadline = AbortSignal.timeout(DIAL_TIME);
  for (let why = "no answer";; await pause(100)) {
    try {
      return await dial(deadline);
    } catch (error) {
      if (error instanceof PropwireError) throw error;
      if (!deadline.aborted) why = messageOf(error);
      else {
        const message = `Cannot reach ${url} (${why}). Check that the server runs there`;
        throw new PropwireError("unreachable", message);
      }
    }
  }
}

/** A link whose frames are asked for one by one. The server's window bounds those that wait. */
class Conversation {
  readonly framed: FramedLink;
  readonly #frames = new Queue<Uint8Array>();
  readonly #stop: AbortSignal | undefined;
  #failure: unknown;
  #wake = (): void => {};

  constructor(link: Link, stop: AbortSignal | undefined) {
    this.#stop = stop;
    stop?.addEventListener("abort", () => this.#wake());
    this.framed = new FramedLink(link, {
      frame: (frame) => {
        this.#frames.push(frame);
        this.#wake();
      },
      broken: (error) => this.#fail(error),
      closed: () => this.#lose("The link to the server ended before its answer did"),
    });
    link.receive(this.framed);
  }

  #lose(message: string): void {
    this.#fail(new PropwireError("connection-lost", message));
  }

  #fail(error: unknown): void {
    this.#failure ??= error;
    this.#wake();
  }

  /** Rejects with the server's refusal, if that is what comes. */
  async next(): Promise<Uint8Array> {
    for (;;) {
      this.#stop?.throwIfAborted();
      const frame = this.#frames.shift();
      if (frame !== undefined) {
        if (typeOf(frame) !== FRAME.close) return frame;
        const { code, message } = readClose(frame);
        throw new PropwireError(code, message || code);
      }
      if (this.#failure !== undefined) throw this.#failure;
      const silent = () => this.#lose(`The server has said nothing for ${wire.PATIENCE} ms`);
      const timer = setTimeout(silent, wire.PATIENCE);
      await new Promise<void>((resolve) => this.#wake = resolve);
      clearTimeout(timer);
    }
  }
}

/** The server's reports. They end only if the answer is whole; otherwise this throws. */
export async function* giveOrder(
  url: string,
  options: ConnectOptions & { adminPassword: string },
  order: wire.Order,
  stop?: AbortSignal,
): AsyncGenerator<Answer, void> {
  const { adminPassword, name, token, tls } = options;
  const [route] = routesTo(url, options, (address) => dialerFor(address, { tls }));
  const conversation = new Conversation(await dial(route), stop);
  const { framed } = conversation;
  try {
    framed.write(PREAMBLE);
    framed.write(handshakeFrame("hello", { room: route.room, admin: true }));
    const { admin, nonce, salt } = readHandshake("challenge", await conversation.next());
    if (admin !== true) {
      throw new PropwireError(
        "unsupported",
        `The server at ${url} is too old for that: upgrade it`,
      );
    }
    const adminProof = nonce && salt ? await (await proverFor(adminPassword, salt))(nonce) : "";
    framed.write(handshakeFrame("login", { order, adminProof, name, token }));
    const pieces: Uint8Array[] = [];
    for (let taken = 0, told = 0, done = false; !done;) {
      const frame = await conversation.next();
      taken += frame.length;
      if (typeOf(frame) === FRAME.piece) pieces.push(frame.subarray(bodyOf(frame).at));
      else if (typeOf(frame) !== FRAME.report) throw unexpected(frame);
      else {
        const report = wire.readReport(frame);
        done = report.done === true;
        if (report.room !== undefined) {
          yield { ...report, records: wire.recordsIn(concat(pieces.splice(0))) };
        } else if ((report.count ?? report.deleted) !== undefined) yield { ...report, records: [] };
      }
      if (done || taken - told >= wire.PIECE_BYTES) framed.write(wire.takenFrame(told = taken));
    }
  } finally {
    if (framed.open) framed.close();
    await framed.gone;
  }
}
