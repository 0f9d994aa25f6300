// Carries on with the events of rooms that are not open, so that none needs a client to reopen it.
import type { PropwireError } from "../../base/errors.ts";
import { editLedger, readLedger } from "../../journal/closed_ledger.ts";
import type { SharedStore } from "../../journal/store.ts";
import { Ledger, type LedgerEntries } from "../../room/storage/ledger.ts";
import type { Directory } from "../rooms/directory.ts";
import { Courier, type Roads } from "./courier.ts";
import { type Letter, ROUTE } from "./entries.ts";
import { hasForward, settledForwards } from "./forwards.ts";
import type { Waits } from "./waits.ts";

interface Parts {
  readonly store: SharedStore | undefined;
  readonly directory: Pick<Directory, "whileClosed">;
  readonly roads: Roads;
  readonly waits: Waits;
  /** As `Sender.settled`. */
  settled(room: string, ledger: Ledger, letter: Letter, dropped: PropwireError | undefined): void;
  /** What is stored of the room may have changed. */
  look(room: string): void;
}

export function hasRoutes(entries: LedgerEntries | undefined): boolean {
  for (const key of entries?.keys() ?? []) if (key.startsWith(ROUTE)) return true;
  return false;
}

export class ClosedRooms {
  readonly #parts: Parts;
  readonly #couriers = new Map<string, Courier>();
  /** By room: what ends the wait for its forwards to expire. */
  readonly #expiries = new Map<string, () => void>();
  /** Without a store, the ledgers that are still needed. */
  readonly #inMemory = new Map<string, Ledger>();
  readonly #reads = new Map<string, Promise<LedgerEntries | undefined>>();
  /** The uses of the store that are under way. They never reject. */
  readonly #uses = new Set<Promise<unknown>>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get names(): string[] {
    return [...this.#couriers.keys()];
  }

  /** About the memory of their events, and of what stands in for a store. */
  get bytes(): number {
    let bytes = 0;
    for (const [name, courier] of this.#couriers) {
      if (!this.#inMemory.has(name)) bytes += courier.bytes;
    }
    for (const ledger of this.#inMemory.values()) bytes += ledger.bytes;
    return bytes;
  }

  /** Runs `action` unless the room is open on some server. Gives `undefined` if it is. */
  async #whileClosed<Result>(
    name: string,
    action: (store: SharedStore) => Promise<Result>,
  ): Promise<Result | undefined> {
    const { store, directory, waits } = this.#parts;
    if (await store!.route?.(name, true) !== undefined || waits.stopped) return undefined;
    const result = directory.whileClosed(name, () => action(store!));
    const use: Promise<unknown> = result.catch(() => {}).then(() => this.#uses.delete(use));
    this.#uses.add(use);
    return await result;
  }

  /** Gives `undefined` if the room is open. */
  async read(name: string): Promise<LedgerEntries | undefined> {
    if (this.#parts.store === undefined) return this.#inMemory.get(name)?.entries ?? new Map();
    return await this.#whileClosed(
      name,
      async (store) => await store.has(name) && await readLedger(store, name) || new Map(),
    );
  }

  /** The same, for clients, of whom many may come at once. */
  readShared(name: string): Promise<LedgerEntries | undefined> {
    const read = this.#reads.get(name) ?? this.read(name).finally(() => this.#reads.delete(name));
    this.#reads.set(name, read);
    return read;
  }

  /** As `editLedger`. Says whether the room was closed, without which nothing is done. */
  async edit(name: string, edit: (entries: Map<string, Uint8Array>) => boolean): Promise<boolean> {
    if (this.#parts.store === undefined) {
      const entries = this.#inMemory.get(name)?.entries;
      if (entries === undefined || !edit(entries)) return true;
      if (entries.size === 0) this.#inMemory.delete(name);
      else this.#inMemory.set(name, new Ledger(false, entries));
      return true;
    }
    return !!await this.#whileClosed(name, (it) => editLedger(it, name, edit).then(() => true));
  }

  /** Stands in for a store, for a room that has closed without one. */
  keep(name: string, entries: LedgerEntries | undefined): void {
    if (entries === undefined) return;
    this.#inMemory.set(name, new Ledger(false, entries));
    this.found(name, entries);
  }

  /** What `keep` has of a room that opens again. */
  takeKept(name: string): LedgerEntries | undefined {
    const kept = this.#inMemory.get(name);
    this.#inMemory.delete(name);
    return kept?.entries;
  }

  #look(name: string): void {
    const kept = this.#inMemory.get(name);
    if (kept) this.found(name, kept.entries);
    else this.#parts.look(name);
  }

  #expire(name: string, entries: LedgerEntries): void {
    const { waits, roads } = this.#parts,
      forwards = settledForwards(entries, roads.platform.date());
    if (forwards.length === 0 || this.#expiries.has(name)) return;
    const longest = forwards.reduce((most, { left }) => Math.max(most, left), 0);
    let own: () => void;
    waits.pause(longest, (end) => this.#expiries.set(name, own = end)).then(async () => {
      if (waits.stopped || this.#expiries.get(name) !== own) return;
      this.#expiries.delete(name);
      await this.edit(name, (all) => {
        for (const forward of forwards) if (hasForward(all, forward)) all.delete(forward.key);
        return true;
      }).catch(() => {});
      this.#look(name);
    });
  }

  /** Takes up the events in a ledger that was just read from the store. */
  found(name: string, entries: LedgerEntries): void {
    const { roads, waits, settled } = this.#parts;
    if (this.#couriers.has(name) || waits.stopped) return;
    if (!hasRoutes(entries)) return this.#expire(name, entries);
    const ledger = new Ledger(true, entries), unstored = new Map<string, Uint8Array | undefined>();
    // What it holds in memory is out of date, or all done. A new look starts from the store.
    const end = (): false => {
      if (this.#couriers.get(name) !== courier) return false;
      this.drop(name);
      this.#look(name);
      return false;
    };
    const commit = async (): Promise<void> => {
      for (const [key, value] of ledger.take(false) ?? []) unstored.set(key, value);
      const changes = [...unstored];
      if (changes.length === 0) return;
      const closed = await this.edit(name, (stored) => {
        for (const [key, value] of changes) {
          if (value === undefined) stored.delete(key);
          else if (stored.has(key)) stored.set(key, value);
        }
        return true;
      });
      if (!closed) return void end();
      for (const [key, value] of changes) if (unstored.get(key) === value) unstored.delete(key);
    };
    const courier: Courier = new Courier({
      name,
      ledger,
      open: false,
      commit,
      holds: async (key) => (await this.read(name))?.has(key) || end(),
      settled: (letter, dropped) => settled(name, ledger, letter, dropped),
      rested: () => commit().then(() => courier.idle && end(), end),
    }, roads);
    this.#couriers.set(name, courier);
  }

  /** The room has opened here, and carries its own. */
  drop(name: string): void {
    this.#couriers.get(name)?.stop();
    this.#couriers.delete(name);
    this.#expiries.get(name)?.();
    this.#expiries.delete(name);
  }

  async stop(): Promise<void> {
    for (const name of this.names) this.drop(name);
    await Promise.all(this.#uses);
  }
}
