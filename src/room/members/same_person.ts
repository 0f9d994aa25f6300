// Tells whether a client that remembers a seat is the person who sat there, when no `identity` says
// so. A tab's storage outlasts a login, so the seat's secret proves only that the tab is the same.
import { isPlain } from "../../schema/values/held.ts";
import { sameSecret } from "../../wire/handshake/password.ts";
import { foldName } from "./names.ts";

/** What a member, or a client, logged in with. */
export interface Person {
  readonly name?: string | undefined;
  /** The token's digest. */
  readonly token?: Uint8Array | undefined;
  readonly auth: unknown;
}

/** The most parts of an `auth` that are compared, and how deep. A circular one ends here too. */
const MOST_PARTS = 100_000, DEEPEST = 32;

export function sameToken(a: Uint8Array | undefined, b: Uint8Array | undefined): boolean {
  return a === undefined || b === undefined ? a === b : sameSecret(a, b);
}

/** What sets a client apart from a member, in words; `undefined` if they are one person. */
export function differenceOf(member: Person, client: Person): string | undefined {
  const name = client.name?.trim();
  if (name && foldName(name) !== foldName(member.name ?? "")) return "another name";
  if (sameToken(member.token, client.token) || sameAuth(member.auth, client.auth)) return undefined;
  return "another token, and no equal auth";
}

/**
 * Whether two results of `authenticate` are equal and name somebody, which `true` or `{}` does not.
 * An instance of a class equals only itself, since what tells two apart may be private.
 */
function sameAuth(first: unknown, second: unknown): boolean {
  let parts = 0, namesSomebody = false;

  function equal(a: unknown, b: unknown, depth: number): boolean {
    if (++parts > MOST_PARTS || depth > DEEPEST) return false;
    [a, b] = [comparable(a), comparable(b)];
    if (Array.isArray(a) ? Array.isArray(b) && a.length === b.length : isPlain(a) && isPlain(b)) {
      const [left, right] = [a as object, b as object];
      // A store drops a field that is `undefined`, so that counts as a missing one.
      return [...new Set([...fieldsOf(left), ...fieldsOf(right)])]
        .every((key) => equal(Reflect.get(left, key), Reflect.get(right, key), depth + 1));
    }
    if (a instanceof Uint8Array && b instanceof Uint8Array) {
      namesSomebody ||= a.length > 0;
      return a.length === b.length && a.every((byte, i) => byte === b[i]);
    }
    namesSomebody ||= a === 0 || (!!a && a !== true && typeof a !== "function");
    return Object.is(a, b);
  }

  try {
    return equal(first, second, 0) && namesSomebody;
  } catch {
    // A getter threw.
    return false;
  }
}

/** A store gives a date back as text. */
const comparable = (value: unknown): unknown => value instanceof Date ? value.toJSON() : value;

const fieldsOf = (value: object): PropertyKey[] =>
  Array.isArray(value) ? Object.keys(value) : Reflect.ownKeys(value);
