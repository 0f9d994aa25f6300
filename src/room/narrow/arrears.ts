// What one mirror is owed apart from the shared bytes: the channels that it had when its client fell
// behind, and the objects that lag for it. It lasts until the mirror is reset, or has no more of either.
import { Writer } from "../../base/writer.ts";
import type { Handle } from "../../model/handle.ts";
import { countFrame } from "../../wire/messages/downstream.ts";
import { LAGGING_CHANNEL, PRIVATE_CHANNEL } from "../../wire/state/state.ts";
import type { Channel } from "../channels/channel.ts";
import type { Keeper } from "../channels/receiver.ts";
import { Baseline, bytesPerObject, type Context } from "./baseline.ts";
import type { LaggingSight } from "./lagging_sight.ts";
import type { Rate } from "./rates.ts";
import { type Line, WaitingLines } from "./waiting_lines.ts";

/** What a lagging object takes here, beyond its baseline. */
const ENTRY_BYTES = 160;

/** An object that lags. */
export interface LaggingObject {
  readonly object: Handle;
  /** Where the mirror has it, if it does. */
  baseline: Baseline | undefined;
  index: number;
  sentAt: number;
  line: Line<LaggingObject> | undefined;
}

/** Writes what goes with the objects that were just brought up to date, before `sentAt` changes. */
type Accompany = (writer: Writer, entries: readonly LaggingObject[]) => void;

// Shared by all rooms, since encoding never yields.
let writer = new Writer();

function take(): Uint8Array {
  const bytes = writer.bytes.slice(0, writer.length);
  if (writer.bytes.length > 1024 * 1024) writer = new Writer();
  writer.length = 0;
  return bytes;
}

/** Its methods are for the time right after a commit, but for `hurry`. */
export class Arrears implements Keeper {
  readonly #context: Context;
  readonly #sight: LaggingSight;
  readonly #accompany: Accompany;
  /** By the channel's number. */
  readonly #baselines = new Map<number, Baseline>();
  readonly #entries = new Map<Handle, LaggingObject>();
  readonly #lines = new WaitingLines<LaggingObject>();
  /** The objects that may not wait for their turn. */
  readonly #urgent = new Set<Handle>();
  /** The baselines that have something to write. */
  readonly #touched = new Set<Baseline>();
  /** The last revision that it has looked at. */
  #seen: number;

  constructor(context: Context, sight: LaggingSight, accompany: Accompany) {
    this.#context = context;
    this.#sight = sight;
    this.#accompany = accompany;
    this.#seen = context.revisions.present;
  }

  /** How many lagging objects wait to be sent. */
  get waiting(): number {
    return this.#lines.size;
  }

  /** About the memory that it takes. */
  get bytes(): number {
    let span = 0;
    for (const { objects } of this.#baselines.values()) span += objects.length;
    const { table, revisions } = this.#context;
    return revisions.share + span * bytesPerObject(table.declared) +
      (this.#entries.size + this.#urgent.size) * ENTRY_BYTES;
  }

  /** Notes that the mirror has a channel as it is now, and gets no more of its shared bytes. */
  keep(channel: Channel, time: number): void {
    if (channel.size === 0) return;
    this.#baselines.set(channel.number, new Baseline(this.#context, channel.number, time, channel));
  }

  /** As `keep`, for a channel whose objects lag from now on. */
  takeOver(channel: Channel, time: number): void {
    this.keep(channel, time);
    if (channel.size > 0) this.#enter(this.#baselines.get(channel.number)!);
  }

  /**
   * The frames that make the mirror ready for a channel's shared bytes, unless it holds nothing under
   * that number. What it holds may even be another zone, whose number this one has inherited.
   */
  catchUp(channel: Channel): Uint8Array | undefined {
    const baseline = this.#baselines.get(channel.number);
    if (baseline === undefined) return undefined;
    this.#baselines.delete(channel.number);
    for (const object of channel.number === PRIVATE_CHANNEL ? [] : baseline.objects) {
      if (object === undefined) continue;
      this.#forget(object);
      // If it lags, it needs another place in this same tick, or it would lose its handle.
      if (this.#rateOf(object) !== undefined) this.#urgent.add(object);
    }
    writer.length = 0;
    baseline.follow(channel);
    baseline.write(writer);
    return take();
  }

  /** Has the next tick bring an object up to date, if it lags. */
  hurry(object: Handle): void {
    if (this.#rateOf(object) !== undefined) this.#urgent.add(object);
  }

  /** Looks at everything anew, after a gap or a change of sight. With `whole`, nothing has to wait. */
  review(whole: boolean): void {
    for (const baseline of this.#baselines.values()) this.#enter(baseline);
    for (const object of this.#entries.keys()) this.#look(object, whole);
    for (const object of this.#sight.objects()) {
      if (!this.#entries.has(object)) this.#look(object, whole);
    }
    this.#seen = this.#context.revisions.present;
  }

  /** Gives entries to a baseline's objects. One that has just come from another leaves that. */
  #enter(baseline: Baseline): void {
    const sentAt = baseline.time;
    baseline.objects.forEach((object, index) => {
      if (object === undefined || this.#entries.get(object)?.baseline === baseline) return;
      this.#remove(object);
      this.#entries.set(object, { object, baseline, index, sentAt, line: undefined });
    });
  }

  /** Looks at what the last tick changed, and at the zones that became live in it or ceased to be. */
  notice(flipped: ReadonlySet<string>): void {
    const { placed, changed, present } = this.#context.revisions;
    if (flipped.size > 0) {
      for (const object of this.#sight.objectsIn(flipped)) this.#look(object, false);
    }
    for (const object of placed) this.#look(object, false);
    for (const [zone, objects] of changed) {
      if (zone === undefined || this.#sight.rateOfZone(zone) === undefined) continue;
      for (const object of objects) this.#look(object, false);
    }
    this.#seen = present;
  }

  #rateOf(object: Handle): Rate | undefined {
    return object.alive ? this.#sight.rateOf(object) : undefined;
  }

  #look(object: Handle, atOnce: boolean): void {
    const rate = this.#rateOf(object);
    if (rate === undefined) return this.#remove(object);
    const entry = this.#entryOf(object), { baseline, index } = entry;
    if (baseline !== undefined && !baseline.isStale(index)) return;
    atOnce ||= baseline?.revealsTooMuch(index) ??
      this.#context.revisions.placedSince(object.slot, this.#seen);
    if (atOnce) this.#urgent.add(object);
    else this.#lines.add(entry, rate);
  }

  #entryOf(object: Handle): LaggingObject {
    let entry = this.#entries.get(object);
    if (entry === undefined) {
      entry = { object, baseline: undefined, index: 0, sentAt: -Infinity, line: undefined };
      this.#entries.set(object, entry);
    }
    return entry;
  }

  /** Takes an object out of the baseline that has it, in the mirror too. */
  #remove(object: Handle): void {
    const { baseline, index } = this.#forget(object) ?? {};
    if (baseline === undefined) return;
    baseline.remove(index!);
    this.#touched.add(baseline);
  }

  #forget(object: Handle): LaggingObject | undefined {
    const entry = this.#entries.get(object);
    if (entry === undefined) return undefined;
    this.#entries.delete(object);
    this.#lines.delete(entry);
    return entry;
  }

  /** Adds to `parts` what cannot wait: objects that come, go, or were hurried. */
  gatherUrgent(time: number, parts: Uint8Array[]): void {
    if (this.#urgent.size + this.#touched.size === 0) return;
    const entries: LaggingObject[] = [];
    for (const object of this.#urgent) {
      if (this.#rateOf(object) === undefined) continue;
      const entry = this.#entryOf(object);
      if (entry.baseline?.isStale(entry.index) ?? true) entries.push(entry);
    }
    this.#urgent.clear();
    writer.length = 0;
    this.#write(entries, time);
    if (writer.length > 0) parts.push(take());
  }

  /** Adds to `parts` about `bytes` of the objects whose turn it is. Returns how much it was. */
  gatherPiece(bytes: number, time: number, parts: Uint8Array[]): number {
    writer.length = 0;
    this.#lines.serve(bytes, time, (entries) => this.#write(entries, time));
    const size = writer.length;
    if (size > 0) parts.push(take());
    return size;
  }

  /** Returns the bytes that it wrote. */
  #write(entries: readonly LaggingObject[], time: number): number {
    const start = writer.length;
    for (const entry of entries) {
      this.#lines.delete(entry);
      if (entry.baseline === undefined) {
        entry.baseline = this.#own(time);
        entry.index = entry.baseline.add(entry.object);
      } else entry.baseline.refresh(entry.index);
      this.#touched.add(entry.baseline);
    }
    for (const baseline of this.#touched) {
      if (baseline.size > 0) baseline.write(writer);
      else if (this.#baselines.delete(baseline.number)) {
        writer.raw(countFrame("drop", baseline.number));
      }
    }
    this.#touched.clear();
    this.#accompany(writer, entries);
    for (const entry of entries) entry.sentAt = time;
    return writer.length - start;
  }

  /** The channel for the lagging objects that the mirror did not have in another. */
  #own(time: number): Baseline {
    let baseline = this.#baselines.get(LAGGING_CHANNEL);
    if (baseline === undefined) {
      baseline = new Baseline(this.#context, LAGGING_CHANNEL, time);
      this.#baselines.set(LAGGING_CHANNEL, baseline);
    }
    return baseline;
  }
}
