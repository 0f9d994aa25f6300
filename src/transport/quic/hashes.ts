// The hashes by which a QUIC client trusts a self-signed certificate.

/** SHA-256 fingerprints in hexadecimal, with or without colons. */
export type Hashes = string | readonly string[];

/** The option of this name, for WebTransport and for Deno's QUIC. */
export function serverCertificateHashes(
  hashes: Hashes | undefined,
): WebTransportHash[] | undefined {
  return hashes === undefined ? undefined : [hashes].flat().map((hash) => ({
    algorithm: "sha-256",
    value: Uint8Array.from(hash.match(/\w\w/g)!, (digits) => parseInt(digits, 16)),
  }));
}
