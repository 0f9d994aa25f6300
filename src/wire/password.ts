// A client proves that it knows a password by signing the server's nonce with a key derived from it.
import { PropwireError } from "../base/errors.ts";

// Slows down guessing by someone who recorded a login.
const ITERATIONS = 100_000;

const encoder = new TextEncoder();

export function toHex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** Whether two digests or proofs are equal, in a time that does not tell where they differ. */
export function sameSecret(a: Uint8Array, b: Uint8Array): boolean {
  let difference = a.length ^ b.length;
  for (let i = 0; i < a.length; i++) difference |= a[i] ^ b[i];
  return difference === 0;
}

/** Answers challenges for one password and salt. */
export type Prover = (nonce: string) => Promise<string>;

export async function proverFor(password: string, salt: string): Promise<Prover> {
  const { subtle } = crypto;
  if (subtle === undefined) {
    throw new PropwireError(
      "unsupported",
      "A password needs crypto.subtle, which browsers offer only on https:// and localhost " +
        "pages: serve the page over TLS, or use no password",
    );
  }
  const bytes = encoder.encode(password.normalize("NFC"));
  const key = await subtle.deriveKey(
    { name: "PBKDF2", hash: "SHA-256", salt: encoder.encode(salt), iterations: ITERATIONS },
    await subtle.importKey("raw", bytes, "PBKDF2", false, ["deriveKey"]),
    { name: "HMAC", hash: "SHA-256", length: 256 },
    false,
    ["sign"],
  );
  return async (nonce) =>
    toHex(new Uint8Array(await subtle.sign("HMAC", key, encoder.encode(nonce))));
}
