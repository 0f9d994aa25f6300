// A server's two passwords: it sets challenges, and checks the answers.
import { PropwireError } from "../../base/errors.ts";
import type { Platform } from "../../base/platform.ts";
import { toHex, toUtf8 } from "../../base/text.ts";
import type { Challenge, Login } from "../../wire/handshake/handshake.ts";
import { type Prover, proverFor, sameSecret } from "../../wire/handshake/password.ts";
import type { ServeOptions } from "../types.ts";

export class Passwords {
  readonly #platform: Platform;
  readonly #salt: string;
  readonly #member: Promise<Prover> | undefined;
  readonly #admin: Promise<Prover> | undefined;

  constructor({ password, adminPassword }: ServeOptions, platform: Platform) {
    this.#platform = platform;
    this.#salt = toHex(platform.random(16));
    this.#member = password === undefined ? undefined : proverFor(password, this.#salt);
    this.#admin = adminPassword === undefined ? undefined : proverFor(adminPassword, this.#salt);
  }

  /** Resolves once the keys are derived. */
  async ready(): Promise<void> {
    await Promise.all([this.#member, this.#admin]);
  }

  challenge(): Challenge {
    if ((this.#member ?? this.#admin) === undefined) return {};
    return { nonce: toHex(this.#platform.random(16)), salt: this.#salt };
  }

  /** Resolves to whether the client is an administrator, or to why it is refused. */
  async judge(
    { nonce }: Challenge,
    { proof, adminProof }: Login,
  ): Promise<boolean | PropwireError> {
    const proves = async (given: string | undefined, prover: Promise<Prover> | undefined) => {
      if (given === undefined || prover === undefined) return false;
      const proof = prover.then((prove) => prove(nonce!));
      this.#platform.outside?.(proof);
      return sameSecret(toUtf8(given), toUtf8(await proof));
    };
    if (await proves(adminProof ?? proof, this.#admin)) return true;
    if (adminProof !== undefined) {
      const why = this.#admin ? "The admin password is wrong" : "This server has no admin password";
      return new PropwireError("bad-password", why);
    }
    if (this.#member === undefined || await proves(proof, this.#member)) return false;
    const why = proof === undefined
      ? "This server needs a password: pass one"
      : "The password is wrong";
    return new PropwireError("bad-password", why);
  }
}
