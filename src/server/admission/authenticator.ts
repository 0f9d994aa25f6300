// Finds out who a client is from its login: the password first, then `authenticate`.
import { messageOf, PropwireError } from "../../base/errors.ts";
import { printable, quote, toHex, toUtf8 } from "../../base/text.ts";
import type { Challenge, Login } from "../../wire/handshake/handshake.ts";
import type { FramedLink } from "../../wire/framed_link.ts";
import type { Settings } from "../settings.ts";
import type { ServeOptions } from "../types.ts";
import type { AddressLimits } from "./address_limits.ts";
import type { Passwords } from "./passwords.ts";

/** A client that has answered its challenge. */
export interface Applicant {
  readonly framed: FramedLink;
  readonly address: string;
  readonly room: string;
  readonly challenge: Challenge;
  readonly login: Login;
  /** The ms from the challenge to the login. */
  readonly rtt: number;
}

/** What a login has proved. */
export interface Identity {
  /** As the client gave it. */
  readonly name: string | undefined;
  readonly admin: boolean;
  readonly auth: unknown;
  /** What the member resumes with. */
  readonly secretText: string;
  /** The digests of that text and of the client's token. */
  readonly secret: Uint8Array;
  readonly token: Uint8Array | undefined;
  /** The seat that the client remembers, with the digest of its secret. */
  readonly claim?: { readonly id: number; readonly secret: Uint8Array };
  /** Set if it comes for a seat that a queue has had held. */
  readonly ticket?: string;
}

type Options = Pick<ServeOptions, "password" | "authenticate">;

export class Authenticator {
  readonly #options: Options;
  readonly #settings: Settings;
  readonly #passwords: Passwords;
  readonly #addresses: AddressLimits;

  constructor(
    options: Options,
    settings: Settings,
    passwords: Passwords,
    addresses: AddressLimits,
  ) {
    this.#options = options;
    this.#settings = settings;
    this.#passwords = passwords;
    this.#addresses = addresses;
  }

  /** Rejects with a refusal if the client may not enter. */
  async identify(applicant: Applicant): Promise<Identity> {
    const { framed, login } = applicant;
    const { platform } = this.#settings;
    const digest = (text: string) => platform.digest(toUtf8(text));
    const { resume } = login;
    // A member of an open server is not kept out by the failed logins of others at its address.
    const exempt = resume !== undefined && this.#options.password === undefined;
    const admin = !exempt && await this.#checkPassword(applicant);
    const auth = resume === undefined && framed.open
      ? await this.#authenticate(applicant)
      : undefined;
    const secretText = resume?.secret ?? toHex(platform.random(24));
    const secret = await digest(secretText);
    const token = login.token === undefined ? undefined : await digest(login.token);
    const claim = login.rejoin &&
      { id: login.rejoin.id, secret: await digest(login.rejoin.secret) };
    return { name: login.name, admin, auth, secretText, secret, token, claim };
  }

  /** The same for a spectator, who has no identity to keep, and is asked anew at every link. */
  async checkSpectator(applicant: Applicant): Promise<void> {
    await this.#checkPassword(applicant);
    if (applicant.framed.open) await this.#authenticate(applicant);
  }

  // The bar is asked again once a verdict is known, so that guesses made side by side gain nothing.
  async #checkPassword({ address, challenge, login }: Applicant): Promise<boolean> {
    this.#addresses.checkBar(address);
    const verdict = await this.#passwords.judge(challenge, login);
    this.#addresses.checkBar(address);
    const guessed = (login.proof ?? login.adminProof) !== undefined;
    // On a server with only an admin password, a wrong `proof` gets in, but is a guess all the same.
    const missed = verdict === false && this.#options.password === undefined && challenge.nonce;
    if (guessed && (verdict instanceof Error || missed)) this.#addresses.noteFailure(address);
    if (verdict instanceof Error) throw verdict;
    return verdict;
  }

  async #authenticate({ address, room, login, challenge }: Applicant): Promise<unknown> {
    const { authenticate } = this.#options;
    if (authenticate === undefined) return undefined;
    let auth: unknown;
    let message = "The server did not accept this client: check its token";
    try {
      auth = await authenticate({
        name: login.name?.trim() || undefined,
        token: login.token,
        address,
        room,
        ...challenge.spectate && { spectator: true },
      });
    } catch (error) {
      if (error instanceof PropwireError && error.code === "unauthorized") message = error.message;
      else {
        this.#settings.logger.warn?.(
          `authenticate refused ${printable(address)} by throwing ${quote(messageOf(error))}`,
        );
      }
    }
    this.#addresses.checkBar(address);
    if (auth) return auth;
    this.#addresses.noteFailure(address);
    throw new PropwireError("unauthorized", message);
  }
}
