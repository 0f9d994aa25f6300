// A client proves that it knows a password by signing the server's nonce with a key derived from it.
import { PropwireError } from "../../base/errors.ts";
import { toHex, toUtf8 } from "../../base/text.ts";

// Slows down guessing by someone who recorded a login.
const ITERATIONS = 100_000;

/** Whether two digests or proofs are equal, in a time that does not tell where they differ. */
export function sameSecret(a: Uint8Array, b: Uint8Array): boolean {
  let difference = a.length ^ b.length;
  for (let i = 0; i < a.length; i++) difference |= a[i] ^ b[i];
  return difference === 0;
}

/** The HMAC of `text`, in hex. */
export async function sign(key: CryptoKey, text: string): Promise<string> {
  return toHex(new Uint8Array(await crypto.subtle.sign("HMAC", key, toUtf8(text))));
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
  const bytes = toUtf8(password.normalize("NFC"));
  const key = await subtle.deriveKey(
    { name: "PBKDF2", hash: "SHA-256", salt: toUtf8(salt), iterations: ITERATIONS },
    await subtle.importKey("raw", bytes, "PBKDF2", false, ["deriveKey"]),
    { name: "HMAC", hash: "SHA-256", length: 256 },
    false,
    ["sign"],
  );
  return (nonce) => sign(key, nonce);
}
