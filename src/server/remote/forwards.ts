// Where members have gone, for their clients to ask the room that they left. A forward is an entry in
// that room's ledger, so it outlasts a crash, and the room too:
//
//   "f DIGEST"  Forward    by the digest of each secret that the member's client may show, in hex
import { PropwireError } from "../../base/errors.ts";
import { quote, toHex } from "../../base/text.ts";
import { type Ledger, type LedgerEntries, pack, unpack } from "../../room/storage/ledger.ts";
import { TemporaryRefusal } from "../admission/refusal.ts";

const FORWARD = "f ";
/** The longest that one is kept, in ms. A room's `timeout` may be endless, and starts anew at each opening. */
const LONGEST = 86_400_000;

interface Forward {
  readonly to: string;
  readonly hops: number;
  /** How long the other room waits for the client, in ms. */
  readonly timeout: number;
  readonly state: "sent" | "arrived" | "dropped";
  /** When it stopped being "sent", in ms since 1970. */
  readonly date?: number;
}

/** The digests of a member's secrets. */
interface Secrets {
  readonly secret: Uint8Array;
  readonly seat?: Uint8Array;
}

function keysOf({ secret, seat }: Secrets): string[] {
  return (seat ? [secret, seat] : [secret]).map((digest) => FORWARD + toHex(digest));
}

export function addForward(ledger: Ledger, member: Secrets, forward: Forward): void {
  for (const key of keysOf(member)) ledger.set(key, pack(forward));
}

export function removeForward(ledger: Ledger, member: Secrets): void {
  for (const key of keysOf(member)) ledger.delete(key);
}

/** Notes how a transfer has ended, unless the member has come back since. Gives the keys. */
export function settleForward(
  ledger: Ledger,
  member: Secrets & Pick<Forward, "hops">,
  state: Forward["state"],
  date: number,
): string[] {
  return keysOf(member).filter((key) => {
    const bytes = ledger.entries.get(key), forward = bytes && unpack<Forward>(bytes);
    if (forward?.hops !== member.hops) return false;
    ledger.set(key, pack({ ...forward, state, date }));
    return true;
  });
}

/** The forwards whose time is running, with how long each is of use from `now`. */
export function settledForwards(
  entries: LedgerEntries,
  now: number,
  keys: Iterable<string> = entries.keys(),
): { key: string; hops: number; left: number }[] {
  return [...keys].filter((key) => key.startsWith(FORWARD))
    .map((key) => ({ key, ...unpack<Forward>(entries.get(key)!) }))
    .filter(({ state }) => state !== "sent")
    .map(({ key, hops, timeout, date = now }) => (
      { key, hops, left: Math.max(0, Math.min(timeout, date + LONGEST - now)) }
    ));
}

/** Whether a ledger still has that very forward. */
export function hasForward(
  entries: LedgerEntries,
  { key, hops }: { key: string; hops: number },
): boolean {
  const bytes = entries.get(key);
  return bytes !== undefined && unpack<Forward>(bytes).hops === hops;
}

/** The room to which the member with a secret has gone. Throws a refusal unless it is there. */
export function follow(entries: LedgerEntries | undefined, secret: Uint8Array): string | undefined {
  const bytes = entries?.size ? entries.get(FORWARD + toHex(secret)) : undefined;
  if (bytes === undefined) return undefined;
  const { to, state } = unpack<Forward>(bytes);
  if (state === "arrived") return to;
  throw state === "sent"
    ? new TemporaryRefusal("unreachable", "The member is on its way to another room: try again")
    : new PropwireError("dismissed", `The room ${quote(to)} has closed`);
}
