// A stored room in memory, apart from any table: what its records add up to.

import { messageOf } from "../base/errors.ts";
import type { Reader } from "../base/reader.ts";
import { quote } from "../base/text.ts";
import type { LedgerEntries } from "../room/storage/ledger.ts";
import type { FinalClose, StoredMember, StoredRoom } from "../room/storage/types.ts";
import { parseCodec } from "../schema/catalog.ts";
import type { Codec } from "../schema/codec.ts";
import { Collection } from "../schema/items/collection.ts";
import { isContainer } from "../schema/values/held.ts";
import { readBool } from "../schema/codecs/scalars.ts";
import { readSteps } from "../wire/patches/patch_reader.ts";
import { NewerFormat, unseal, versionOf } from "./envelope.ts";
import { readLedgerEntry } from "./ledger.ts";
import { readMember } from "./members.ts";
import { applyNotes, NOTES_ID } from "./notes.ts";
import { encodeRecord, GONE, type Identity, MADE, ModelPart, PLACED, runOf } from "./record.ts";
import { LARGE_BYTES, LEDGER, PATCHES, PROGRESS, readSections, TYPED_RUNS } from "./sections.ts";

/** An object with its held values by key. */
export interface StoredObject extends Identity {
  owner: number | undefined;
  zone: string | undefined;
  readonly values: Map<string, unknown>;
}

/** All that is stored of a room. */
export interface Image {
  readonly room: StoredRoom;
  readonly lastStamp: number;
  /** The type that each key's values have. */
  readonly types: ReadonlyMap<string, Codec>;
  /** In the order they were made. */
  readonly objects: readonly StoredObject[];
}

class Replay {
  #lastStamp = 0;
  #lastMemberId = 0;
  #locked = false;
  #notes: Partial<StoredRoom> = {};
  readonly #members = new Map<number, StoredMember>();
  readonly #ledger = new Map<string, Uint8Array>();
  readonly #objects = new Map<number, StoredObject>();
  readonly #types = new Map<string, Codec>();
  readonly #parsed = new Map<string, Codec>();

  /** The values that have been patched. Until the end, each may be a `Collection`. */
  readonly #patched = new Set<Map<string, unknown>>();

  apply(record: Uint8Array, number: number): void {
    const reader = unseal(record);
    if (reader.uint() !== number) throw new Error("a record is missing or out of order");
    this.readHead(reader);
    for (let slot; (slot = reader.uint() - 1) >= 0;) this.#readObject(reader, slot);
    for (let left = reader.uint(); left > 0; left--) this.#readRun(reader);
    if (versionOf(record) === 1) return reader.finish();
    readSections(reader, {
      [PATCHES]: (content) => this.#readPatch(content),
      [TYPED_RUNS]: (content) => this.#readValues(content, content.text()),
      [PROGRESS]: (content) => this.#readProgress(content),
      [LEDGER]: (content) => readLedgerEntry(content, this.#ledger),
    });
  }

  /** Reads what lies between a record's number and its objects. */
  readHead(reader: Reader): void {
    this.#lastStamp = reader.uint();
    this.#lastMemberId = reader.uint();
    this.#locked = readBool(reader);
    for (let left = reader.uint(); left > 0; left--) {
      const member = readMember(reader);
      this.#members.set(member.id, member);
    }
    this.#notes = applyNotes(this.#members);
    for (let left = reader.uint(); left > 0; left--) this.#members.delete(reader.uint());
  }

  #readPatch(reader: Reader): void {
    const key = reader.text(), codec = this.#typeOf(key);
    const { values } = this.#objectAt(reader.uint()), value = values.get(key);
    if (codec.itemTypes === undefined || !isContainer(value)) {
      throw new Error(`it patches a ${quote(key)} that has no items`);
    }
    const collection = value instanceof Collection ? value : new Collection(codec, value);
    this.#patched.add(values.set(key, collection));
    readSteps(reader, collection, 1);
    collection.commit();
  }

  #readProgress(reader: Reader): void {
    const member = this.#members.get(reader.uint());
    if (member === undefined) throw new Error("it changes a member that never joined");
    this.#members.set(member.id, { ...member, handled: reader.uint() });
  }

  #typeOf(key: string): Codec {
    const codec = this.#types.get(key);
    if (codec === undefined) throw new Error(`${quote(key)} has no type`);
    return codec;
  }

  #readObject(reader: Reader, slot: number): void {
    const kind = reader.byte();
    if (kind > PLACED) throw new Error(`it has an entry of the unknown kind ${kind}`);
    if (kind !== PLACED) this.#objects.delete(slot);
    if (kind === GONE) return;
    if (kind === MADE) {
      const id = reader.text();
      const stamp = reader.uint();
      this.#objects.set(slot, { id, stamp, owner: undefined, zone: undefined, values: new Map() });
    }
    const object = this.#objectAt(slot);
    object.owner = reader.uint() || undefined;
    object.zone = readBool(reader) ? reader.text() : undefined;
  }

  #readRun(reader: Reader): void {
    const key = reader.text();
    const json = reader.text();
    const codec = this.#parsed.get(json) ?? parseCodec(JSON.parse(json));
    if ((this.#types.get(key) ?? codec) !== codec) throw new Error(`${quote(key)} has two types`);
    this.#parsed.set(json, codec);
    this.#types.set(key, codec);
    this.#readValues(reader, key);
  }

  #readValues(reader: Reader, key: string): void {
    const codec = this.#typeOf(key);
    for (const { values } of this.#readSlots(reader)) values.delete(key);
    for (const { values } of this.#readSlots(reader)) values.set(key, codec.read(reader));
  }

  #readSlots(reader: Reader): StoredObject[] {
    const objects = [];
    for (let left = reader.uint(), slot = -1; left > 0; left--) {
      objects.push(this.#objectAt(slot += reader.uint() + 1));
    }
    return objects;
  }

  #objectAt(slot: number): StoredObject {
    const object = this.#objects.get(slot);
    if (object === undefined) throw new Error("it changes an object that was never made");
    return object;
  }

  finish(): Image {
    for (const values of this.#patched) {
      for (const [key, value] of values) {
        if (value instanceof Collection) values.set(key, value.whole());
      }
    }
    const objects = [...this.#objects.values()];
    if (new Set(objects.map(({ id }) => id)).size < objects.length) {
      throw new Error("two objects have the same id");
    }
    const members = [...this.#members.values()];
    const room = {
      lastMemberId: this.#lastMemberId,
      locked: this.#locked,
      members,
      ...this.#notes,
      ...this.#ledger.size > 0 && { ledger: this.#ledger },
    };
    return { room, lastStamp: this.#lastStamp, types: this.#types, objects };
  }
}

/** Whether a record's body is the mark of a clean close, which changes nothing else. */
export function isCleanClose(body: Reader): boolean {
  body.uint(), body.uint(), body.uint(), readBool(body);
  if (body.uint() !== 1) return false;
  const { id, token } = readMember(body);
  return id === NOTES_ID && token !== undefined;
}

/** What one record says ahead of its model. */
interface Head extends Pick<Image, "room" | "lastStamp"> {
  /** Whether the rest of the record is small. */
  readonly short: boolean;
}

export function headOf(record: Uint8Array): Head {
  const replay = new Replay(), body = unseal(record);
  body.uint();
  replay.readHead(body);
  return { ...replay.finish(), short: body.end - body.at < LARGE_BYTES };
}

/** What a log adds up to, besides its model, which is not decoded. */
export function roomIn(records: readonly Uint8Array[]): StoredRoom {
  const replay = new Replay();
  for (const record of records) {
    const body = unseal(record);
    body.uint();
    replay.readHead(body);
  }
  return replay.finish().room;
}

/**
 * How a room has ended, if it has, from the last record of its log alone. A record that cannot be
 * read tells nothing here: `readImage` says what is wrong with it.
 */
export function endingIn(last: Uint8Array | undefined): FinalClose | undefined {
  if (last === undefined) return undefined;
  try {
    return headOf(last).room.ending;
  } catch {
    return undefined;
  }
}

/** A log's ledger. It lies behind the model, which is decoded only if the last record tells of one. */
export function ledgerIn(records: readonly Uint8Array[]): LedgerEntries | undefined {
  try {
    if (records.length === 0 || !headOf(records.at(-1)!).room.hasLedger) return undefined;
    return readImage(records)!.room.ledger;
  } catch {
    // Opening the room says what is wrong with it.
    return undefined;
  }
}

/** What a log adds up to; `undefined` if it is empty. What it throws reads on from a colon. */
export function readImage(records: readonly Uint8Array[]): Image | undefined {
  if (records.length === 0) return undefined;
  const replay = new Replay();
  let count = 0;
  try {
    for (const record of records) {
      const number = count++;
      replay.apply(record, number);
    }
    return replay.finish();
  } catch (error) {
    if (error instanceof NewerFormat) throw error;
    throw new Error(
      `record ${count} of ${records.length} is damaged (${messageOf(error)}). ` +
        "Restore the store from a backup, or import the room from an export",
      { cause: error },
    );
  }
}

/** The one record that `readImage` reads as this image. A copy bears no mark of a clean close. */
export function encodeImage({ room, lastStamp, types, objects }: Image): Uint8Array {
  const part = new ModelPart();
  const columns = new Map([...types.keys()].map((key) => [key, new Map<number, unknown>()]));
  objects.forEach((object, slot) => {
    part.made(slot, object);
    for (const [key, held] of object.values) columns.get(key)!.set(slot, held);
  });
  const runs = [...columns].map(([key, values]) => runOf(key, types.get(key)!, values));
  return encodeRecord(0, lastStamp, { ...room, cleanClose: undefined }, part.finish(runs));
}
