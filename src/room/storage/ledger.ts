// What a server keeps with a room besides its model and members, such as events for other rooms. It
// is stored in the same write as the tick that changed it. The values mean nothing to the journal.
import { Reader } from "../../base/reader.ts";
import { Writer } from "../../base/writer.ts";
import { anyCodec } from "../../schema/codecs/any.ts";

/** By key, in the order they were added. In a list of changes, `undefined` removes the key. */
export type LedgerEntries = ReadonlyMap<string, Uint8Array | undefined>;

/** Keys that start with this end with their room. The others keep even a forgotten one in the store. */
export const LOCAL = ".";

/** The entries that outlast their room, if there are any. */
export function lasting(entries: LedgerEntries | undefined): LedgerEntries | undefined {
  const kept = [...entries ?? []].filter(([key]) => !key.startsWith(LOCAL));
  return kept.length > 0 ? new Map(kept) : undefined;
}

/** Throws for what `t.any()` refuses. `undefined` takes no bytes. Parts of `held` go unchecked. */
export function pack(value: unknown, held?: object): Uint8Array {
  if (value === undefined) return new Uint8Array();
  const writer = new Writer();
  anyCodec.write(writer, anyCodec.check(value, held));
  return writer.take();
}

/** Without the fields that are `undefined`, which `t.any()` has no place for. */
export function defined<Fields extends object>(fields: Fields): Fields {
  const entries = Object.entries(fields).filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries) as Fields;
}

/** The result is frozen. */
export function unpack<Value>(bytes: Uint8Array): Value {
  return (bytes.length === 0 ? undefined : anyCodec.read(new Reader(bytes))) as Value;
}

/** About what an entry takes besides its value: its key, and its places in maps and queues. */
const ENTRY_BYTES = 250;

const weightOf = (value: Uint8Array | undefined) => value ? value.length + ENTRY_BYTES : 0;

export class Ledger {
  /** About its memory. */
  bytes = 0;
  readonly entries: Map<string, Uint8Array>;
  /** Not kept for a room without a store, where nothing would take them. */
  #changes: Map<string, Uint8Array | undefined> | undefined;

  constructor(stored: boolean, entries?: LedgerEntries) {
    this.entries = new Map(entries as ReadonlyMap<string, Uint8Array> | undefined);
    for (const value of this.entries.values()) this.bytes += weightOf(value);
    if (stored) this.#changes = new Map();
  }

  get changed(): boolean {
    return !!this.#changes?.size;
  }

  set(key: string, value: Uint8Array): void {
    this.bytes += weightOf(value) - weightOf(this.entries.get(key));
    this.entries.set(key, value);
    this.#changes?.set(key, value);
  }

  delete(key: string): void {
    this.bytes -= weightOf(this.entries.get(key));
    if (this.entries.delete(key)) this.#changes?.set(key, undefined);
  }

  /** What has changed since the last call, or `all` there is. It holds only until the next change. */
  take(all: boolean): LedgerEntries | undefined {
    const changes = this.changed ? this.#changes : undefined;
    if (changes) this.#changes = new Map();
    return all ? this.entries : changes;
  }
}
