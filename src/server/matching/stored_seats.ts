// The seats that identities have in rooms that are stored but not open, as after a restart.
//
// Only an open room has an `identity` function to ask. So one room is opened, and its function
// speaks for every stored room whose members it would have given the identities that they have.
import { toHex } from "../../base/text.ts";
import { storableAuth } from "../../journal/auth.ts";
import type { RoomCore } from "../../room/core.ts";
import type { Matched } from "../../wire/handshake/handshake.ts";
import type { Settings } from "../settings.ts";
import type { DormantRoom, DormantRooms } from "../upkeep/dormant.ts";
import { stemOf } from "./seats.ts";

/** The longest that clients wait for the function of a room that is not theirs, in ms. */
const PATIENCE = 2000;

interface Entry {
  readonly name: string;
  readonly members: readonly { readonly auth: unknown; readonly identity?: unknown }[];
  readonly since: number | undefined;
  /** Release 0.2 did not store it. It is then taken to be that of the room's speaker. */
  timeout: number | undefined;
}

/** The rooms whose names have the same first part. */
interface Family {
  readonly entries: Map<string, Entry>;
  /** By `identityKey`, and for a room that nothing can speak for just now, by `authKey`. */
  readonly byKey: Map<string, Set<Entry>>;
  readonly unspoken: Set<Entry>;
  readonly speakers: Map<RoomCore, Set<Entry>>;
  learning?: Promise<void>;
}

const identityKey = (identity: unknown): string => `${typeof identity} ${identity}`;

const authKey = (auth: unknown): string =>
  JSON.stringify(
    [storableAuth(auth)],
    (_, value) => typeof value === "bigint" ? `${value}` : value,
  );

function keysOf({ members }: Entry): string[] {
  return members.flatMap(({ identity, auth }) => {
    // Storing may have reduced different users' `auth` to the same, unless it spells the identity.
    const telling = [auth, ...Object.values(auth ?? {})].includes(identity);
    return [identityKey(identity), ...telling ? [authKey(auth)] : []];
  });
}

function identityIn({ options }: RoomCore, auth: unknown): string | number | undefined {
  try {
    const identity = (options.identity as ((auth: unknown) => unknown) | undefined)?.(auth);
    return typeof identity === "string" || typeof identity === "number" ? identity : undefined;
  } catch {
    // The `auth` may be meant for another kind of room.
    return undefined;
  }
}

export class StoredSeats {
  readonly #dormant: Pick<DormantRooms, "survey" | "wake" | "look">;
  readonly #settings: Settings;
  readonly #families = new Map<string, Family>();

  constructor(dormant: DormantRooms, settings: Settings) {
    this.#dormant = dormant;
    this.#settings = settings;
    dormant.onSeats = (name, room) => this.#set(name, room);
  }

  #set(name: string, room: DormantRoom | undefined): void {
    if (!name.includes("/")) return;
    const stem = stemOf(name);
    const family: Family = this.#families.get(stem) ??
      { entries: new Map(), byKey: new Map(), unspoken: new Set(), speakers: new Map() };
    const { entries, byKey, unspoken, speakers } = family, old = entries.get(name);
    if (old !== undefined) {
      entries.delete(name);
      for (const set of [unspoken, ...speakers.values()]) set.delete(old);
      for (const key of keysOf(old)) {
        if (byKey.get(key)?.delete(old) && byKey.get(key)!.size === 0) byKey.delete(key);
      }
    }
    if (room !== undefined) {
      const { since, terms } = room;
      const members = room.members.filter(({ identity }) => identity !== undefined)
        .map(({ auth, identity }) => ({ auth, identity }));
      const timeout = terms ? terms.timeout ?? Infinity : old?.timeout;
      const entry = { name, members, since, timeout };
      entries.set(name, entry);
      unspoken.add(entry);
      for (const key of keysOf(entry)) byKey.set(key, (byKey.get(key) ?? new Set()).add(entry));
    }
    if (entries.size > 0) this.#families.set(stem, family);
    else this.#families.delete(stem);
  }

  /** A room has closed, and speaks no longer. */
  closed(core: RoomCore): void {
    for (const { speakers, unspoken } of this.#families.values()) {
      for (const entry of speakers.get(core) ?? []) unspoken.add(entry);
      speakers.delete(core);
    }
  }

  /**
   * Leads a client to its seat in a stored room, if it has one. `openSeat` looks among the rooms
   * that are open, which come first.
   */
  async find(
    prefix: string,
    auth: unknown,
    openSeat: () => Promise<Matched | undefined>,
  ): Promise<Matched | undefined> {
    const dormant = this.#dormant;
    await dormant.survey.settled;
    const family = this.#families.get(stemOf(prefix));
    if (family === undefined) return undefined;
    await (family.learning ??= this.#learn(family).finally(() => family.learning = undefined));
    for (const { name } of this.#candidates(family, prefix, auth)) {
      const open = await openSeat();
      if (open !== undefined) return open;
      if (await dormant.wake(name) !== "held") continue;
      // Its node has died, and the client will keep trying until another may open the room.
      await dormant.look(name);
      if (this.#candidates(family, prefix, auth).some((entry) => entry.name === name)) {
        return { room: name, ticket: toHex(this.#settings.platform.random(12)) };
      }
    }
  }

  #candidates({ byKey, speakers }: Family, prefix: string, auth: unknown): Entry[] {
    const found = new Set(byKey.get(authKey(auth)));
    for (const [speaker, entries] of speakers) {
      for (const entry of byKey.get(identityKey(identityIn(speaker, auth))) ?? []) {
        if (entries.has(entry)) found.add(entry);
      }
    }
    return [...found].filter((entry) =>
      entry.name.startsWith(`${prefix}/`) && !this.#lapsed(entry)
    );
  }

  #lapsed({ since = Infinity, timeout = Infinity }: Entry): boolean {
    return this.#settings.platform.now() > since + timeout;
  }

  /** Finds a speaker for each room that lacks one, or else opens it. */
  async #learn({ unspoken, speakers }: Family): Promise<void> {
    for (const entry of unspoken) {
      unspoken.delete(entry);
      const speaker = [...speakers.keys()].find((core) =>
        entry.members.every(({ auth, identity }) => identityIn(core, auth) === identity)
      );
      entry.timeout ??= speaker?.env.host?.timeout;
      if (this.#lapsed(entry)) this.#set(entry.name, undefined);
      else if (speaker !== undefined) speakers.get(speaker)!.add(entry);
      // After one room that is slow to open, the rest are left to the next client.
      else if (entry.since !== undefined && !await this.#openInTime(entry.name, speakers)) return;
    }
  }

  /** Makes a room a speaker, if it opens, however late. */
  #openInTime(name: string, speakers: Family["speakers"]): Promise<boolean> {
    return new Promise((resolve) => {
      const cancel = this.#settings.platform.after(PATIENCE, () => resolve(false));
      this.#dormant.wake(name).then((core) => {
        const open = typeof core === "object" && core.env.host !== undefined;
        if (open && !speakers.has(core)) speakers.set(core, new Set());
        cancel();
        resolve(true);
      });
    });
  }
}
