// A room's records in JetStream. A large one goes ahead in parts, which count for nothing until an
// entry names them: so it is stored whole or not at all, by one fenced write.
import type { PropwireError } from "../../base/errors.ts";
import { quote, toUtf8 } from "../../base/text.ts";
import { Damage, failure, storeFailed } from "../../journal/failure.ts";
import type { SharedLog } from "../../journal/store.ts";
import type { StoredEntry } from "./entry.ts";
import type { Fence } from "./fence.ts";
import { mapBounded, PARTS_AT_ONCE } from "../nats/concurrency.ts";
import { readRecords } from "./history.ts";
import type { Layout } from "../nats/layout.ts";

/** A room that this node has claimed. */
export interface Claimed {
  readonly room: string;
  readonly key: string;
  readonly fence: Fence;
  readonly records: readonly StoredEntry[];
}

/** What a log tells its store. */
interface LogWatcher {
  /** A write has been stored, or has failed. */
  wrote(error?: unknown): void;
  closing(): void;
  closed(): void;
}

export class NatsLog implements SharedLog {
  readonly #layout: Layout;
  readonly #room: string;
  readonly #key: string;
  readonly #fence: Fence;
  readonly #watcher: LogWatcher;
  #unread: readonly StoredEntry[];
  #count: number;
  /** The parts that the log's entries name. */
  #parts: number[];
  /** Whether parts that no entry names may be lying about. */
  #littered = true;
  #ended: PropwireError | undefined;
  #writing: Promise<unknown> | undefined;
  #closing: Promise<void> | undefined;

  constructor(layout: Layout, { room, key, fence, records }: Claimed, watcher: LogWatcher) {
    this.#layout = layout;
    this.#room = room;
    this.#key = key;
    this.#fence = fence;
    this.#watcher = watcher;
    this.#unread = records;
    this.#count = records.at(-1)?.count ?? 0;
    this.#parts = records.flatMap((entry) => entry.parts);
  }

  async read(): Promise<Uint8Array[]> {
    const at = (seq: number) => this.#fence.insist(() => this.#layout.rooms.at(seq));
    const records = await readRecords(this.#unread, at);
    if (!records) throw damaged(this.#room);
    this.#unread = [];
    return records;
  }

  append(record: Uint8Array): Promise<void> {
    return this.#writing = this.#write("append", record);
  }

  replace(record: Uint8Array): Promise<void> {
    return this.#writing = this.#write("replace", record);
  }

  close(last?: Uint8Array): Promise<void> {
    return this.#closing ??= this.#release(last);
  }

  /** Closes the log, and leaves no message of the room in the stream. */
  async delete(): Promise<void> {
    const layout = this.#layout, { rooms } = layout, fence = this.#fence;
    const removeUpTo = (kind: "name" | "part" | "log", seq: number) =>
      fence.insist(() => rooms.removeUpTo(layout.subject(kind, this.#key), seq));
    this.#watcher.closing();
    try {
      // This one write empties the room. The rest tidies up, and spares what a successor writes.
      const seq = await fence.write("replace", 0);
      this.#count = 0;
      await removeUpTo("name", seq);
      await removeUpTo("part", seq);
      await removeUpTo("log", await fence.write("release", 0));
      this.#watcher.closed();
    } catch (error) {
      await this.close();
      throw failure(`Cannot delete room ${quote(this.#room)}`, error);
    }
  }

  /** NATS cannot read a log backwards, so `last` goes into the release, where earlier nodes ignore it. */
  async #release(last: Uint8Array | undefined): Promise<void> {
    const { broker, space } = this.#layout;
    const copy = last && last.length <= broker.payloadBytes && !space.refused ? last : undefined;
    this.#watcher.closing();
    await this.#writing?.catch(() => {});
    // If this fails, the room stays this node's to open again, for as long as the lease lasts.
    await this.#fence.write("release", this.#count, copy).catch(() => {});
    this.#watcher.closed();
  }

  async #write(kind: "append" | "replace", record: Uint8Array): Promise<void> {
    if (this.#ended) throw this.#ended;
    if (this.#closing) {
      throw storeFailed(`Cannot store room ${quote(this.#room)}: its log is closed`);
    }
    try {
      if (this.#count === 0) await this.#put("name", toUtf8(this.#room));
      const size = this.#layout.broker.payloadBytes;
      const whole = record.length > size ? Math.floor(record.length / size) : 0;
      const pieces = Array.from(
        { length: whole },
        (_, at) => record.subarray(at * size, (at + 1) * size),
      );
      const parts = await mapBounded(pieces, PARTS_AT_ONCE, (piece) => this.#put("part", piece));
      // The list of parts needs room in the entry too.
      let tail = record.subarray(whole * size);
      if (whole > 0 && tail.length + whole * 8 > size) {
        parts.push(await this.#put("part", tail));
        tail = tail.subarray(0, 0);
      }
      const seq = await this.#fence.write(kind, this.#count + 1, tail, parts);
      this.#count++;
      this.#watcher.wrote();
      if (kind === "replace") await this.#sweep(Math.min(seq, ...parts));
      this.#parts.push(...parts);
    } catch (error) {
      this.#watcher.wrote(error);
      throw this.#ended = failure(`Cannot store room ${quote(this.#room)}`, error);
    }
  }

  #put(kind: "name" | "part", data: Uint8Array): Promise<number> {
    const layout = this.#layout;
    return this.#fence.insist(() => layout.rooms.put(layout.subject(kind, this.#key), data));
  }

  /** Removes the parts older than `seq`. What a failure leaves goes with the next replacement. */
  async #sweep(seq: number): Promise<void> {
    const { rooms } = this.#layout;
    const known = this.#parts.splice(0);
    if (known.length === 0 && !this.#littered) return;
    try {
      await mapBounded(known, PARTS_AT_ONCE, (part) => rooms.remove(part));
      await rooms.removeUpTo(this.#layout.subject("part", this.#key), seq - 1);
      this.#littered = false;
    } catch {
      this.#littered = true;
    }
  }
}

/** The error for a log with a hole in it. Opening the room from what is left would hide the loss. */
export function damaged(room: string): PropwireError {
  return new Damage(
    `Cannot load room ${quote(room)}: some of its records are missing from NATS. ` +
      "Restore a backup, or delete the room",
  );
}
