// A playback: it reads a recording a little ahead, and shows each tick when its clock gets there.
import { PropwireError, protocolError } from "../base/errors.ts";
import { A_LOGGER, AN_OBJECT, checkOptions } from "../base/options.ts";
import { type Platform, systemPlatform } from "../base/platform.ts";
import { Queue } from "../base/queue.ts";
import type { Schema } from "../schema/schema.ts";
import { FRAME, isInTick, Splitter, typeOf, unexpected } from "../wire/frame.ts";
import { countFrame } from "../wire/messages/downstream.ts";
import { RECORD } from "../wire/recording/format.ts";
import {
  type Cursor,
  cursorBefore,
  MOST_HELD,
  openRecording,
  type Recorded,
  type RecordingSource,
} from "../wire/recording/reader.ts";
import { FRAME_OVERHEAD, ViewerCore, ViewerFace } from "./core.ts";
import { sourceOf } from "./sources.ts";
import type { Playback, ReplayOptions, ReplaySource } from "./types.ts";

/** It reads ahead until it holds this much, and again once half of that is played. */
const AHEAD_BYTES = 256 * 1024;

const weightOf = ({ body }: Recorded) => body.length + FRAME_OVERHEAD;
const isPlayed = ({ kind }: Recorded) => kind === RECORD.tick || kind === RECORD.jump;
const damagedAt = (position: number) =>
  protocolError(`The recording is damaged after ${position} ms: seek past that`);

/** The frames of some records, each as a tick at its position. */
function framesOf(records: readonly Recorded[], withEvents: boolean): Uint8Array[] {
  const frames: Uint8Array[] = [], splitter = new Splitter(MOST_HELD);
  for (const { body, position } of records) {
    splitter.push(body, (frame) => {
      const type = typeOf(frame);
      if (!isInTick(type) || type === FRAME.tick) throw unexpected(frame);
      if (withEvents || type !== FRAME.event) frames.push(frame);
      return frames.length * FRAME_OVERHEAD < MOST_HELD;
    });
    if (splitter.pending > 0 || frames.length * FRAME_OVERHEAD >= MOST_HELD) {
      throw damagedAt(position);
    }
    frames.push(countFrame("tick", position));
  }
  return frames;
}

/** A move that came early is dated after its tick. So at the end, views show this many ms more. */
const BEYOND_END = 1000;

class RecordingPlayback extends ViewerFace implements Playback {
  readonly duration: number;
  readonly startedAt: number;
  readonly #core: ViewerCore;
  readonly #source: RecordingSource;
  readonly #platform: Platform;
  /** The clock: it read `#from` at the local time `#since`, and runs at `#speed`; 0 if paused. */
  #from = 0;
  #since = 0;
  #speed = 0;
  /** The records that are read and not yet shown, and where more come from until they run out. */
  readonly #ahead = new Queue<Recorded>();
  #aheadBytes = 0;
  #cursor: Cursor | undefined;
  /** The cursor that is being read. */
  #reading: Cursor | undefined;
  /** The position of the last record read, and why no more could be, if not for the file's end. */
  #readTo = 0;
  #failure: unknown;
  /** Where the last seek wants to go, until it is there. */
  #target: number | undefined;
  #seeking: Promise<void> | undefined;
  #cancel: (() => void) | undefined;

  constructor(
    core: ViewerCore,
    source: RecordingSource,
    platform: Platform,
    duration: number,
    startedAt: number,
  ) {
    super(core);
    this.#core = core;
    this.#source = source;
    this.#platform = platform;
    this.duration = duration;
    this.startedAt = startedAt;
    core.mirror.timeline.shownAt = (time, lag) => {
      const position = this.#positionAt(time);
      if (this.#speed !== 0) return position - lag;
      return position < duration ? position : duration + BEYOND_END;
    };
  }

  /** The clock waits for a tick that is not shown yet, so that it never runs ahead of the model. */
  #positionAt(time: number): number {
    const limit = this.#target === undefined
      ? this.#ahead.at(0)?.position ?? this.#readTo
      : this.#from;
    return Math.max(this.#from, Math.min(this.#clockAt(time), limit));
  }

  #clockAt(time: number): number {
    return Math.min(this.#from + (time - this.#since) * this.#speed, this.duration);
  }

  #setClock(position: number, speed: number): void {
    this.#from = position;
    this.#since = this.#platform.now();
    this.#speed = speed;
  }

  get position(): number {
    return this.#positionAt(this.#platform.now());
  }

  get now(): number {
    return this.startedAt + this.position;
  }

  get playing(): boolean {
    return this.#speed > 0;
  }

  #checkOpen(): void {
    if (this.#core.muted) throw new PropwireError("closed", "The playback is closed");
  }

  play(speed = 1): void {
    checkOptions("play", { speed }, {
      speed: ["a number above 0", () => Number.isFinite(speed) && speed > 0],
    });
    this.#checkOpen();
    this.#setClock(this.position, speed);
    this.#wait(0);
  }

  pause(): void {
    const { position } = this;
    // A tick at the very position counts as shown.
    const unshown = position === this.#ahead.at(0)?.position && position > this.#from;
    this.#setClock(unshown ? Math.max(this.#from, position - 1) : position, 0);
    this.#cancel?.();
  }

  close(): Promise<void> {
    this.pause();
    this.#core.muted = true;
    this.#cursor = this.#target = undefined;
    this.#ahead.clear();
    return Promise.resolve();
  }

  async seek(position: number): Promise<void> {
    checkOptions("seek", { position }, {
      position: [
        "a number of milliseconds",
        () => typeof position === "number" && position <= Infinity,
      ],
    }, ["position"]);
    this.#checkOpen();
    this.#setClock(this.position, this.#speed);
    this.#target = Math.max(0, Math.min(position, this.duration));
    await (this.#seeking ??= this.#outside(this.#seekTarget()));
  }

  #outside(work: Promise<void>): Promise<void> {
    this.#platform.outside?.(work);
    return work;
  }

  async #seekTarget(): Promise<void> {
    try {
      for (let target; (target = this.#target) !== undefined;) {
        try {
          await this.#load(target);
        } catch (error) {
          if (target === this.#target) throw error;
        }
      }
    } finally {
      this.#target = this.#seeking = undefined;
      this.#setClock(this.#from, this.#speed);
      this.#wait(0);
    }
  }

  /** Reads from the last whole state up to `target`, and shows that unless another seek has come. */
  async #load(target: number): Promise<void> {
    const cursor = await cursorBefore(this.#source, target);
    let records: Recorded[] = [], bytes = 0, readTo = 0, next;
    while ((next = await cursor()) && target === this.#target) {
      if ((readTo = next.position) > target) break;
      if (next.kind === RECORD.jump || next.kind === RECORD.state) {
        records = [next];
        bytes = 0;
      } else if (next.kind === RECORD.tick) {
        if (records.length === 0 || (bytes += weightOf(next)) > MOST_HELD) throw damagedAt(readTo);
        records.push(next);
      }
    }
    if (target !== this.#target) return;
    if (readTo < target) throw damagedAt(readTo);
    const frames = framesOf(records, false);
    this.#ahead.clear();
    this.#aheadBytes = 0;
    this.#target = this.#failure = undefined;
    this.#cursor = next && cursor;
    this.#readTo = readTo;
    if (next) this.#hold(next);
    this.#setClock(target, this.#speed);
    this.#show(frames);
  }

  /** Frames that have passed their checksum and make no sense leave the mirror of no more use. */
  #show(frames: Uint8Array[]): void {
    try {
      this.#core.show(frames);
    } catch (error) {
      this.close();
      throw error instanceof PropwireError
        ? error
        : protocolError(`The recording cannot be read: ${error}`);
    }
  }

  #hold(record: Recorded): void {
    this.#readTo = record.position;
    if (!isPlayed(record)) return;
    this.#ahead.push(record);
    this.#aheadBytes += weightOf(record);
  }

  async #readAhead(cursor: Cursor): Promise<void> {
    this.#reading = cursor;
    while (cursor === this.#cursor && this.#aheadBytes < AHEAD_BYTES) {
      let failure: unknown;
      const record = await cursor().catch((error) => void (failure = error));
      if (cursor !== this.#cursor) return;
      const starved = this.#ahead.length === 0;
      if (starved) this.#setClock(this.position, this.#speed);
      if (record) this.#hold(record);
      else [this.#cursor, this.#failure] = [undefined, failure];
      if (starved) this.#wait(0);
    }
    this.#reading = undefined;
  }

  #wait(ms: number): void {
    this.#cancel?.();
    if (this.playing) this.#cancel = this.#platform.after(ms, () => this.#advance());
  }

  /** Shows the ticks that are due, and sets a timer for the next. */
  #advance(): void {
    const ahead = this.#ahead, time = this.#platform.now();
    // A timer may fire a hair early.
    const due = () => this.#clockAt(time) + 1e-6;
    const runs = () => this.playing && this.#target === undefined;
    try {
      while (runs() && (ahead.at(0)?.position ?? Infinity) <= due()) {
        const record = ahead.shift()!, [from, since] = [this.#from, this.#since];
        this.#aheadBytes -= weightOf(record);
        // Handlers read the tick's own position, and stay there if they pause.
        this.#from = Math.max(from, record.position);
        this.#since = since + (this.#from - from) / this.#speed;
        this.#show(framesOf([record], true));
      }
      if (!runs()) return;
      const cursor = this.#cursor, next = ahead.at(0)?.position ?? this.#readTo;
      if (cursor && cursor !== this.#reading && this.#aheadBytes < AHEAD_BYTES / 2) {
        this.#outside(this.#readAhead(cursor));
      }
      if (Math.min(next, this.duration) > due()) {
        const wait = (next - this.#clockAt(this.#platform.now())) / this.#speed;
        // At a great speed, it may be too short to move any clock.
        return this.#wait(Math.max(wait, 0.001));
      }
      if (cursor && next <= this.duration) return;
      if (next < this.duration) throw this.#failure ?? damagedAt(next);
      this.#setClock(this.duration, 0);
      this.#core.emit("end");
    } catch (error) {
      this.pause();
      this.#core.report(error);
    }
  }
}

/** Opens a recording on a platform's clock. */
export async function openPlayback<S extends Schema>(
  recording: ReplaySource,
  options: ReplayOptions<S>,
  platform: Platform,
): Promise<Playback<S>> {
  checkOptions("replay", options, { schema: AN_OBJECT, logger: A_LOGGER });
  const core = new ViewerCore(options, platform, ["end"]), source = await sourceOf(recording);
  const { terms, duration } = await openRecording(source);
  core.adopt(terms);
  const playback = new RecordingPlayback(core, source, platform, duration, terms.startedAt);
  await playback.seek(0);
  return playback as unknown as Playback<S>;
}

/**
 * Opens a recording or a clip, paused at its start. A URL is read in ranges, or else fetched whole.
 * Rejects as `protocol-error`, `version-mismatch` or `schema-mismatch` if it cannot be played.
 *
 * ```ts no-run
 * import { replay } from "@propwire/propwire/viewer";
 *
 * const playback = await replay("https://example.com/final.pwrec");
 * await playback.seek(90_000);
 * playback.play(2);
 * ```
 */
export function replay<S extends Schema = Schema>(
  recording: ReplaySource,
  options: ReplayOptions<S> = {},
): Promise<Playback<S>> {
  return openPlayback(recording, options, systemPlatform);
}
