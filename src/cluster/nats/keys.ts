// The names of rooms and nodes as tokens of NATS subjects.
import { systemPlatform } from "../../base/platform.ts";
import { toUtf8 } from "../../base/text.ts";

// A subject shares a 4 KiB protocol line, and NATS keeps each one in memory.
const LONGEST_SPELLED = 96;

function base64url(bytes: Uint8Array): string {
  const plain = btoa(String.fromCharCode(...bytes));
  return plain.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** A short text that stands for `text` alone. */
export async function fingerprint(text: string): Promise<string> {
  return base64url(await systemPlatform.digest(toUtf8(text)));
}

/** A room's name as one token of a subject: spelled out in base64url, or hashed if it is long. */
export async function keyOf(room: string): Promise<string> {
  const bytes = toUtf8(room);
  return bytes.length <= LONGEST_SPELLED ? `n${base64url(bytes)}` : `h${await fingerprint(room)}`;
}

/** The name that `key` spells out, in UTF-8. A hashed key spells none. */
export function spelledBy(key: string): Uint8Array | undefined {
  if (key[0] !== "n") return undefined;
  const plain = atob(key.slice(1).replaceAll("-", "+").replaceAll("_", "/"));
  return Uint8Array.from(plain, (char) => char.charCodeAt(0));
}

/** A name for a node that no other has had. */
export function newNodeId(): string {
  return base64url(systemPlatform.random(12));
}
