// Keeps one room in a store: loads it, then writes its changes to its log.
import type { PropwireError } from "../base/errors.ts";
import type { Platform } from "../base/platform.ts";
import { quote } from "../base/text.ts";
import type { DirectEditor } from "../model/editor.ts";
import { STAMP_SPAN } from "../model/stamps.ts";
import type { Table } from "../model/table.ts";
import { RoomEnded } from "../room/members/final_close.ts";
import { lasting, type LedgerEntries } from "../room/storage/ledger.ts";
import type { Checkpointed, CleanClose, RoomJournal, StoredRoom } from "../room/storage/types.ts";
import type { Migrate } from "../room/storage/types.ts";
import { FORMAT_VERSION } from "./envelope.ts";
import { failure } from "./failure.ts";
import { blankRecord } from "./forgetting.ts";
import { Growth } from "./growth.ts";
import { endingIn, headOf, type Image, ledgerIn, readImage } from "./image.ts";
import { KnownMembers } from "./known_members.ts";
import { encodeRecord, markRecord } from "./record.ts";
import { Recorder } from "./recorder.ts";
import { restore } from "./restore.ts";
import type { SharedLog, SharedStore } from "./store.ts";

/** The longest that a change which nobody waits for goes without a write being started, in ms. */
export const WRITE_INTERVAL = 1000;

/** More stamps than a room gives out between two writes. */
const STAMP_GAP = 2 ** 22;

/** Keeps one room in a store. */
export interface Journal extends RoomJournal {
  /** What the store held for the room besides its model, if it held anything. */
  readonly restored: StoredRoom | undefined;
  /** The ledger that the store held, perhaps from a forgotten room of this name. */
  readonly ledger: LedgerEntries | undefined;
  /** Whether the model has changed, transient properties aside, since the last checkpoint of all. */
  readonly missed: boolean;
  /** Stores a checkpoint without waiting for its time. A failure goes to `failed`. */
  save(): Promise<void>;
  /**
   * Stores a last checkpoint, unless the journal has failed, and closes the log. Between the two,
   * `suspend` may let the members go; what it says they are owed is stored too, and so is all that
   * changed until then.
   */
  close(suspend?: () => CleanClose | undefined): Promise<void>;
  /** Closes the log with nothing left in it but a blank record. */
  erase(): Promise<void>;
}

/** What a journal connects. */
interface JournalOptions {
  /** It has been started. */
  readonly store: SharedStore;
  readonly name: string;
  /** The room commits it. */
  readonly table: Table<DirectEditor>;
  readonly platform: Platform;
  readonly room: Checkpointed;
  readonly migrate?: Migrate;
  /** Called just before stored records become objects. What it throws keeps the room from opening. */
  readonly loading?: () => void;
  /** Called at most once. Nothing is written or acknowledged from then on. */
  readonly failed: (error: PropwireError) => void;
}

class OpenJournal implements Journal {
  readonly restored: StoredRoom | undefined;
  readonly ledger: LedgerEntries | undefined;
  readonly #options: JournalOptions;
  readonly #log: SharedLog;
  readonly #recorder: Recorder;
  readonly #growth: Growth;
  readonly #known = new KnownMembers();
  #hurried = false;
  #writtenStamp = 0;
  #latest: StoredRoom | undefined;
  #cancelTimer: (() => void) | undefined;
  /** The write in flight. It never rejects. */
  #writing: Promise<void> | undefined;
  #failure: PropwireError | undefined;
  #closing: Promise<void> | undefined;
  /** Whether the log is being left in format version 1, for whichever release opens it next. */
  #parting = false;
  /** Whether the last checkpoint of all has been taken. */
  #ended = false;
  #missed = false;

  constructor(
    options: JournalOptions,
    log: SharedLog,
    image: Image | undefined,
    inherited: LedgerEntries | undefined,
  ) {
    const { table, platform, migrate } = options;
    const undeclared = image &&
      restore(table, image, stampAfter(image.lastStamp, platform), migrate);
    this.restored = image?.room;
    this.ledger = image?.room.ledger ?? inherited;
    this.#options = options;
    this.#log = log;
    this.#recorder = new Recorder(table, undeclared ?? new Map());
    this.#growth = new Growth(table);
  }

  /** Erases the mark of a clean close, which would be untrue after a crash from here on. */
  async unmark({ room, lastStamp }: Image, number: number): Promise<void> {
    await this.#log.append(markRecord(number, lastStamp, { ...room, cleanClose: undefined }));
  }

  start(): void {
    this.#wait(WRITE_INTERVAL);
  }

  get missed(): boolean {
    this.collect();
    return this.#missed;
  }

  collect(): void {
    if (this.#failure !== undefined) return;
    if (!this.#ended) return this.#recorder.collect();
    const { editor, dirtyColumns } = this.#options.table;
    this.#missed ||= editor.moved.size > 0 ||
      dirtyColumns.some(({ codec }) => !codec.transient);
  }

  hurry(): void {
    if (this.#hurried) return;
    this.#hurried = true;
    if (this.#writing === undefined) this.#wait(0);
  }

  // The timer runs while the room is idle too: not every change is followed by a tick.
  #wait(delay: number): void {
    this.#cancelTimer?.();
    if (this.#failure !== undefined || this.#closing !== undefined) return;
    this.#cancelTimer = this.#options.platform.after(delay, () => this.#startWrite());
  }

  #startWrite(): void {
    if (this.#writing !== undefined || this.#failure !== undefined) return;
    const { platform } = this.#options;
    const due = platform.now() + WRITE_INTERVAL;
    this.#writing = this.#write().then(() => {
      this.#writing = undefined;
      this.#wait(this.#hurried ? 0 : Math.max(0, due - platform.now()));
    });
  }

  async save(): Promise<void> {
    await this.#writing;
    if (this.#closing !== undefined) return await this.#closing.catch(() => {});
    this.#startWrite();
    await this.#writing;
  }

  async #write(): Promise<void> {
    try {
      const { room } = this.#options;
      room.settle?.();
      const { done, stored } = room.charge?.((took) => this.#begin(took)) ?? this.#begin();
      await done;
      if (this.#failure === undefined) stored?.();
    } catch (error) {
      this.fail(error);
    }
  }

  /** Takes the model and the members at one moment, and starts to write them if they changed. */
  #begin(took?: (ms: number) => void): { done?: Promise<void>; stored?: () => void } {
    const { room, table, store } = this.#options;
    const recorder = this.#recorder;
    const growth = this.#growth;
    const awaited = this.#hurried;
    this.#hurried = false;
    recorder.collect();
    const brief = !this.#parting && (store.format ?? FORMAT_VERSION) >= 2;
    const whole = recorder.behind || growth.outgrown || (!brief && growth.version > 1);
    const model = whole ? recorder.whole() : recorder.changes(brief);
    const { lastStamp } = table.editor;
    const changed = whole || model !== undefined || room.unstored ||
      lastStamp !== this.#writtenStamp;
    if (!changed && !awaited) return {};
    const checkpoint = this.#latest = room.checkpoint(whole);
    const stored = (): void => checkpoint.stored();
    const unused = !this.restored && !model && lastStamp === 0 && checkpoint.lastMemberId === 0;
    const ledgered = checkpoint.hasLedger || this.ledger || growth.records > 0;
    if (whole && unused && !ledgered && checkpoint.ending?.forget !== false) {
      // A room that never had an object or a member leaves no trace.
      recorder.behind = true;
      return { stored };
    }
    if (!changed) return { stored };
    const known = this.#known;
    known.forget(whole || !brief ? undefined : checkpoint.left);
    const record = encodeRecord(whole ? 0 : growth.records, lastStamp, checkpoint, model?.model, {
      sections: model?.sections,
      known: brief ? known : undefined,
    });
    growth.add(record, whole, model?.effort ?? 0);
    this.#writtenStamp = lastStamp;
    const timing = took && { now: () => this.#options.platform.now(), took };
    return { done: this.#log[whole ? "replace" : "append"](record, timing), stored };
  }

  fail(error: unknown): void {
    if (this.#failure !== undefined) return;
    this.#failure = failure(`Cannot store the room ${quote(this.#options.name)}`, error);
    this.#cancelTimer?.();
    this.#options.failed(this.#failure);
  }

  close(suspend?: () => CleanClose | undefined): Promise<void> {
    return this.#closing ??= this.#close(async () => {
      await this.#write();
      if (this.#failure !== undefined) return;
      // The program may have gone on meanwhile. Its events are kept, so its changes must be.
      this.#parting = true;
      const late = (suspend || this.#growth.version > 1) && this.#write();
      this.#ended = true;
      const cleanClose = suspend?.();
      await late;
      if (this.#failure !== undefined) return;
      const { records } = this.#growth;
      // An ended room's last record is what each refusal reads, so it has nothing of the model.
      if (cleanClose === undefined && !(this.#latest?.ending && records > 0)) return;
      const mark = markRecord(records, this.#writtenStamp, { ...this.#latest!, cleanClose });
      await this.#log.append(mark).catch((error) => this.fail(error));
      if (this.#latest!.ending && this.#failure === undefined) return mark;
    });
  }

  erase(): Promise<void> {
    return this.#closing ??= this.#close(async () => {
      this.#ended = true;
      const checkpoint = this.#options.room.checkpoint(true), { ledger } = checkpoint;
      const written = this.restored ?? this.ledger ?? this.#growth.records > 0;
      if (!written && !lasting(ledger)) return;
      await this.#log.replace(blankRecord(ledger)).catch((error) => this.fail(error));
    });
  }

  /** `write` gives the last record, if the store is to keep that at hand. */
  async #close(write: () => Promise<Uint8Array | void>): Promise<void> {
    const earlier = this.#failure;
    this.#cancelTimer?.();
    // Waiting even for nothing gets out of any call of the room's that closed the journal.
    await this.#writing;
    this.#hurried = true;
    const last = this.#failure === undefined ? await write() : undefined;
    const latest = this.#failure;
    await this.#log.close(last ?? undefined);
    if (latest !== earlier) throw latest;
  }
}

/**
 * Gives an ended room's last record. A crash or an earlier release may have left a large one, and
 * then it appends a mark. That only saves time, so it may fail.
 */
async function shortenEnd(
  log: SharedLog,
  records: readonly Uint8Array[],
): Promise<Uint8Array | undefined> {
  const last = records.at(-1)!, { lastStamp, room, short } = headOf(last);
  if (short) return last;
  const mark = markRecord(records.length, lastStamp, room);
  return await log.append(mark).then(() => mark, () => undefined);
}

/**
 * Clients may have seen stamps that were never stored, so those are skipped. The gap is partly
 * random, because the last run may have started from the same stored stamp and stored nothing.
 */
function stampAfter(stored: number, platform: Platform): number {
  const chance = platform.random(3).reduce((sum, byte) => sum * 256 + byte, 0) % STAMP_GAP;
  return (stored + STAMP_GAP + chance) % STAMP_SPAN;
}

/**
 * Takes charge of a room's log. What is stored replaces the table's objects; if nothing is, they are
 * the initial state. Rejects with `store-failed`, leaving the table and the store as they were, or
 * with `RoomEnded`.
 */
export async function openJournal(options: JournalOptions): Promise<Journal> {
  let log: SharedLog | undefined;
  let journal: OpenJournal | undefined;
  let lost: PropwireError | undefined;
  let ending: StoredRoom["ending"];
  try {
    log = await options.store.open(options.name, (error) => {
      lost = error;
      journal?.fail(error);
    });
    const records = await log.read();
    if (lost !== undefined) throw lost;
    let last = records.at(-1);
    ending = endingIn(last);
    const inherited = ending?.forget ? lasting(ledgerIn(records)) : undefined;
    // This is all that is left of a forgotten room that has messages, or whose store cannot delete.
    const blank = ending?.forget && (inherited || !options.store.deleteRoom);
    if (ending === undefined || blank) {
      if (records.length > 0) options.loading?.();
      const image = blank ? undefined : readImage(records);
      const opened = new OpenJournal(options, log, image, inherited);
      if (image?.room.cleanClose) await opened.unmark(image, records.length);
      if (lost !== undefined) throw lost;
      opened.start();
      return journal = opened;
    }
    if (!ending.forget) last = await shortenEnd(log, records);
    await log.close(last);
    // A crash came between the room's end and its deletion.
    if (ending.forget) await options.store.deleteRoom!(options.name);
  } catch (error) {
    await log?.close();
    const failed = failure(`Cannot open the room ${quote(options.name)}`, error);
    if (log && !lost) await options.store.loadFailed?.(options.name, failed);
    throw failed;
  }
  throw new RoomEnded(options.name, ending);
}
