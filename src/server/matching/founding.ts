// What a queue or `remote.open` tells a room function. The room's ledger keeps it for a restart.
import { inContext } from "../../base/errors.ts";
import { toHex } from "../../base/text.ts";
import { storableAuth } from "../../journal/auth.ts";
import { readLedger } from "../../journal/closed_ledger.ts";
import type { Store } from "../../journal/store.ts";
import type { RoomCore } from "../../room/core.ts";
import { defined, LOCAL, pack, unpack } from "../../room/storage/ledger.ts";
import type { Match } from "../../wire/handshake/match.ts";
import type { Player } from "../queues/types.ts";
import { isMatchedName } from "./room_names.ts";

const KEY = `${LOCAL}founding`;

/** It has to fit in one message between nodes, as hex and beside each player's `auth`. */
const MOST_BYTES = 256 * 1024;

interface Founding {
  readonly match: Match;
  readonly teams?: readonly (readonly Player[])[];
  readonly data?: unknown;
}

/** As hex, since questions travel as JSON. Throws if `data` is no value, or it is all too large. */
export function encodeFounding({ match, teams, data }: Founding): string {
  const plain = ({ name, auth }: Player) => defined({ name, auth: storableAuth(auth) });
  try {
    const bytes = pack(defined({ match, teams: teams?.map((team) => team.map(plain)), data }));
    if (bytes.length <= MOST_BYTES) return toHex(bytes);
    throw new RangeError(`they take ${bytes.length} bytes, and at most ${MOST_BYTES} fit`);
  } catch (error) {
    throw inContext(error, "Cannot give a room its teams and data");
  }
}

function bytesOf(hex: string): Uint8Array {
  return new Uint8Array(hex.length / 2).map((_, i) => parseInt(hex.slice(2 * i, 2 * i + 2), 16));
}

export function decodeFounding(hex: string): Founding {
  return unpack(bytesOf(hex));
}

/** Has it stored with the next write of a room that is open. */
export function keepFounding(core: RoomCore, hex: string): void {
  core.checkpoints.ledger?.set(KEY, bytesOf(hex));
}

/** That of a stored room that is not open, if it has one. */
export async function readFounding(store: Store, name: string): Promise<Founding | undefined> {
  const bytes = isMatchedName(name) ? (await readLedger(store, name))?.get(KEY) : undefined;
  return bytes && unpack(bytes);
}
