// One handshake: dial, hello, challenge, login and welcome.
import { PropwireError } from "../../base/errors.ts";
import type { Dial } from "../../base/link.ts";
import type { Platform } from "../../base/platform.ts";
import type { Traffic } from "../../base/stats.ts";
import { printable } from "../../base/text.ts";
import type { Trace } from "../../wire/describe.ts";
import { readClose } from "../../wire/messages/downstream.ts";
import { FRAME, typeOf, unexpected } from "../../wire/frame.ts";
import * as handshake from "../../wire/handshake/handshake.ts";
import { FramedLink } from "../../wire/framed_link.ts";
import { type Prover, proverFor } from "../../wire/handshake/password.ts";
import { LEAVE } from "../../wire/messages/upstream.ts";

/** The longest frame that a client takes before it knows its server's limits. */
const WELCOME_BYTES = 4 * 1024 * 1024;

/** One place where a room may be reached. */
export interface Route {
  /** For messages. */
  readonly url: string;
  readonly room: string;
  /** The server gave that name: it is not a URL's path. */
  readonly exact?: boolean;
  readonly dial: Dial;
  /** Sends the server a member's leave without a link, and waits for nothing. */
  beacon?(text: string): void;
}

/** A server's refusal that may not hold for long. */
export class TemporaryRefusal extends PropwireError {}

/** What is the same for all of a client's links. */
export interface LoginSettings {
  readonly password: string | undefined;
  readonly adminPassword?: string;
  readonly spectate?: boolean;
  readonly traffic: Traffic;
  readonly trace?: Trace;
}

/** The client that logs in. */
export interface Caller {
  /** Asked as the login is sent, since until then the client may apply ticks of its last link. */
  login(challenge: handshake.Challenge): handshake.Login;
  /** Takes over the link, before any further frame is read. It may throw a refusal. */
  welcomed(framed: FramedLink, welcome: handshake.Welcome): void;
}

/** One try at logging in. */
export interface Attempt extends LoginSettings, Caller {
  readonly platform: Pick<Platform, "outside">;
  readonly route: Route;
  /** Whether it asks for a match, and so for no welcome. */
  readonly match?: boolean;
  readonly signal: AbortSignal;
  /** The first frame goes out. */
  sending(): void;
  /** The server has answered it. */
  challenged(): void;
  queued(status: handshake.QueueStatus): void;
  /** Reads an answer other than a welcome. Returns whether that sends the client to another room. */
  sendsOn?(framed: FramedLink, frame: Uint8Array): boolean;
}

// Deriving a key is slow on purpose, and a resume or a second client needs the same one again.
const provers = new Map<string, Promise<Prover>>();

async function prove(
  password: string | undefined,
  { nonce, salt }: handshake.Challenge,
  { platform }: Attempt,
): Promise<string | undefined> {
  if (password === undefined || nonce === undefined || salt === undefined) return undefined;
  const name = JSON.stringify([password, salt]);
  if (!provers.has(name)) {
    if (provers.size >= 4) provers.clear();
    provers.set(name, proverFor(password, salt));
  }
  const proof = provers.get(name)!.then((prover) => prover(nonce));
  platform.outside?.(proof);
  return await proof;
}

/**
 * Dials and logs in once. Resolves to true if the client is to dial again, at another room. A
 * rejection with a `PropwireError` is a refusal.
 */
export async function logIn(attempt: Attempt): Promise<boolean> {
  const { route, signal, match, spectate } = attempt;
  const link = await route.dial(signal);
  return await new Promise<boolean>((resolve, reject) => {
    let challenged = false;
    let askedToJoin = false;
    const abort = () => {
      // The server may have made it a member, and would wait for a client that cannot resume.
      if (askedToJoin) framed.write(LEAVE);
      fail(signal.reason, askedToJoin);
    };
    const fail = (error: unknown, gently = false) => {
      signal.removeEventListener("abort", abort);
      if (gently) framed.close();
      else framed.abort();
      framed.gone.then(() => reject(error));
    };
    const answer = async (challenge: handshake.Challenge) => {
      const proof = await prove(attempt.password, challenge, attempt);
      const adminProof = await prove(attempt.adminPassword, challenge, attempt);
      // An empty proof tells a server without an admin password that one was given.
      const unproved = attempt.adminPassword === undefined ? undefined : "";
      const login = { ...attempt.login(challenge), proof, adminProof: adminProof ?? unproved };
      framed.write(handshake.handshakeFrame("login", login));
      askedToJoin = !login.resume && !login.rejoin;
    };
    const framed = new FramedLink(link, {
      frame(frame) {
        if (typeOf(frame) === FRAME.close) {
          const { code, message, temporary } = readClose(frame);
          throw new (temporary ? TemporaryRefusal : PropwireError)(
            code,
            printable(message) || code,
          );
        } else if (!challenged) {
          challenged = true;
          attempt.challenged();
          answer(handshake.readHandshake("challenge", frame)).catch(fail);
        } else if (!match && typeOf(frame) === FRAME.welcome) {
          attempt.welcomed(framed, handshake.readHandshake("welcome", frame));
          signal.removeEventListener("abort", abort);
          resolve(false);
        } else if (!attempt.sendsOn) throw unexpected(frame);
        else if (attempt.sendsOn(framed, frame)) {
          signal.removeEventListener("abort", abort);
          framed.abort();
          framed.gone.then(() => resolve(true));
        }
      },
      broken: fail,
      closed: (error) => fail(error ?? new Error("the server closed the link")),
    });
    framed.splitter.limit = WELCOME_BYTES;
    framed.traffic = attempt.traffic;
    framed.trace = attempt.trace;
    link.receive(framed);
    if (signal.aborted) return abort();
    signal.addEventListener("abort", abort);
    const { room, exact } = route;
    attempt.sending();
    framed.write(handshake.PREAMBLE);
    framed.write(handshake.handshakeFrame("hello", { room, exact, spectate, match }));
  });
}
