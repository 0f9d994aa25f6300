// Where identities have seats among a server's rooms, so that a match need not ask every room.

/** A room with the option `identity`. */
export interface Seating {
  readonly name: string;
  /** The text of that function. */
  readonly source: string;
  identityOf(auth: unknown): unknown;
}

/**
 * The rooms in which someone has an identity, and whose functions read alike. A room function makes
 * a new closure for each, so the oldest and the newest speak for all, unless those two disagree.
 */
interface Kind {
  readonly rooms: Set<Seating>;
  /** Unset when that room goes, so that it can be freed, until the next is needed. */
  newest?: Seating;
}

export const stemOf = (name: string): string => name.split("/", 1)[0];

export class Seats {
  readonly #held = new Map<Seating, ReadonlySet<unknown>>();
  readonly #byIdentity = new Map<unknown, Set<Seating>>();
  /** By the first part of the name, then by source. */
  readonly #kinds = new Map<string, Map<string, Kind>>();

  get any(): boolean {
    return this.#held.size > 0;
  }

  /** Replaces the identities that have a seat in a room. */
  set(room: Seating, identities: ReadonlySet<unknown>): void {
    for (const identity of this.#held.get(room) ?? []) {
      const rooms = this.#byIdentity.get(identity)!;
      if (!identities.has(identity) && rooms.delete(room) && rooms.size === 0) {
        this.#byIdentity.delete(identity);
      }
    }
    for (const identity of identities) {
      this.#byIdentity.set(identity, (this.#byIdentity.get(identity) ?? new Set()).add(room));
    }
    const stem = stemOf(room.name);
    const kinds = this.#kinds.get(stem) ?? new Map<string, Kind>();
    const kind = kinds.get(room.source) ?? { rooms: new Set<Seating>() } as Kind;
    if (identities.size > 0) {
      if (!this.#held.has(room)) kind.newest = room;
      this.#held.set(room, identities);
      kind.rooms.add(room);
      this.#kinds.set(stem, kinds.set(room.source, kind));
    } else if (this.#held.delete(room)) {
      kind.rooms.delete(room);
      if (kind.newest === room) kind.newest = undefined;
      if (kind.rooms.size === 0) kinds.delete(room.source);
      if (kinds.size === 0) this.#kinds.delete(stem);
    }
  }

  /** The name of a room under a prefix in which a client has a seat. */
  find(prefix: string, auth: unknown): string | undefined {
    for (const kind of this.#kinds.get(stemOf(prefix))?.values() ?? []) {
      const { rooms } = kind, [oldest] = rooms;
      const newest = kind.newest ??= [...rooms].at(-1)!;
      const identity = oldest.identityOf(auth);
      const alike = identity === newest.identityOf(auth);
      for (const room of alike ? this.#byIdentity.get(identity) ?? [] : rooms) {
        const seated = this.#held.get(room)!.has(room.identityOf(auth));
        if (seated && room.name.startsWith(`${prefix}/`)) return room.name;
      }
    }
  }
}
