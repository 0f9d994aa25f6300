// All of one room's broadcasts: its spectators' and its recordings'. The rest of the room knows only
// this, and a room that has neither has none.
import { PropwireError } from "../../base/errors.ts";
import { Queue } from "../../base/queue.ts";
import { quote } from "../../base/text.ts";
import type { Tags } from "../../schema/tags.ts";
import type { BroadcastTerms } from "../../wire/recording/format.ts";
import type { ChannelExtras } from "../channels/channel.ts";
import type { Environment } from "../environment.ts";
import type { Roster } from "../members/roster.ts";
import { checkedTags, NO_TAGS } from "../sight/tags.ts";
import type { RoomOptions } from "../types.ts";
import { Broadcast, type RoomParts, type Sight } from "./broadcast.ts";
import { DelayLine } from "./delay_line.ts";
import { Gallery } from "./gallery.ts";
import * as options from "./options.ts";
import { Recorder } from "./recorder.ts";
import type { BroadcastSource } from "./source.ts";
import type { BroadcastTick } from "./tick.ts";

/**
 * How many times a whole state's size the ticks between two take. A newcomer or a clip is sent up to
 * that much of the past, and a file grows by the inverse.
 */
const SPACING = { live: 1, file: 4 };

type Take = (tick: BroadcastTick, early: boolean) => void;

interface Parts extends RoomParts {
  readonly env: Environment;
  readonly roster: Roster;
  terms(): BroadcastTerms;
  /** The next tick has something to send. */
  wake(): void;
  /** Ends the tick now, for no member in particular. */
  endTick(): void;
}

export class Studio {
  /** These two are set while a room with `spectators` is open. */
  source: BroadcastSource | undefined;
  gallery: Gallery | undefined;
  readonly #parts: Parts;
  readonly #options: RoomOptions;
  readonly #spectatorSight: Sight | undefined;
  readonly #broadcasts = new Map<Broadcast, Take>();
  readonly #recorders = new Map<Recorder, Broadcast>();
  /** Ticks are handed on only once the room's is over, since a sink is users' code. */
  readonly #ended = new Queue<() => void>();
  #line: DelayLine | undefined;
  #open = false;
  #tickingSoon: Promise<void> | undefined;

  constructor(parts: Parts, roomOptions: RoomOptions) {
    const { spectators } = this.#options = roomOptions;
    this.#parts = parts;
    if (spectators === undefined) return;
    options.checkBroadcastOptions(spectators);
    this.#spectatorSight = this.#sightOf("spectators", spectators);
  }

  /** About the memory of what is held back, kept, or waits for a sink. */
  get bytes(): number {
    let bytes = this.#line?.bytes ?? 0;
    for (const recorder of this.#recorders.keys()) bytes += recorder.bytes;
    return bytes;
  }

  #sightOf(caller: string, { zones, tags }: options.PointOfView): Sight {
    const { interest, partition } = this.#options;
    const checked = tags === undefined ? NO_TAGS : checkedTags(`The tags of ${caller}`, tags);
    const lacking = `${caller} expected a point of view, since the room has`;
    if (partition !== undefined && !Object.hasOwn(checked, partition)) {
      throw new TypeError(`${lacking} a partition: give tags that have ${quote(partition)}`);
    }
    if (interest !== undefined && zones === undefined) {
      throw new TypeError(`${lacking} interest: give zones, as "all"`);
    }
    return { zones: zones === "all" ? zones : [...zones ?? []], tags: checked };
  }

  /** The room has a server now. */
  open(): void {
    const { env: { host }, roster, terms } = this.#parts, sight = this.#spectatorSight;
    this.#open = true;
    if (this.#broadcasts.size > 0) this.#tickSoon();
    if (sight === undefined) return;
    this.source = this.#line = new DelayLine(host!, terms(), this.#options.spectators!, (take) => {
      const broadcast = this.#tuneIn(sight, SPACING.live, take);
      return () => this.#tuneOut(broadcast);
    });
    this.gallery = new Gallery(this.#line, host!, roster.pastTraffic);
  }

  /**
   * Ends every broadcast with the present. Resolves once all sinks are closed. Spectators redial, unless
   * they are given the `dismissal` of a room whose end is stored.
   */
  async close(dismissal?: string): Promise<void> {
    for (const [recorder, broadcast] of this.#recorders) {
      if (recorder.expectEnd()) broadcast.wantWhole();
    }
    if (this.#open) this.#parts.endTick();
    const line = this.#line;
    this.#open = false;
    this.source = this.#line = undefined;
    line?.end(
      dismissal === undefined
        ? { code: "server-closed", message: "The server has closed", temporary: true }
        : { code: "dismissed", message: dismissal, temporary: false },
    );
    // A failure has been reported.
    await Promise.allSettled(Array.from(this.#recorders.keys(), (recorder) => recorder.end()));
  }

  record(given: options.RecordingOptions): options.Recording {
    options.checkRecordingOptions(given);
    const { env, roster, terms } = this.#parts;
    if (roster.ending && !this.#open) {
      throw new PropwireError("closed", "Cannot record a room that has ended");
    }
    const inherited = (given.zones ?? given.tags) === undefined ? this.#spectatorSight : undefined;
    const sight = given.everything ? "everything" : inherited ?? this.#sightOf("record", given);
    const recorder: Recorder = new Recorder(given, {
      env,
      terms,
      tickSoon: (whole) => {
        if (whole) broadcast.wantWhole();
        return this.#tickSoon();
      },
      tuneOut: () => this.#tuneOut(broadcast),
      closed: () => this.#recorders.delete(recorder),
    });
    const spacing = given.to ? SPACING.file : SPACING.live;
    const broadcast = this.#tuneIn(sight, spacing, (tick) => recorder.take(tick));
    this.#recorders.set(recorder, broadcast);
    const stop = () => recorder.stop();
    return { clip: (length) => recorder.clip(length), stop, [Symbol.asyncDispose]: stop };
  }

  #tuneIn(sight: Sight, spacing: number, take: Take): Broadcast {
    const broadcast = new Broadcast(this.#parts, sight, spacing);
    this.#broadcasts.set(broadcast, take);
    this.#tickSoon();
    return broadcast;
  }

  #tuneOut(broadcast: Broadcast): void {
    if (this.#broadcasts.delete(broadcast)) broadcast.unsubscribe();
  }

  /** Not at once: the caller's writes belong in one tick. */
  #tickSoon(): Promise<void> {
    return this.#tickingSoon ??= Promise.resolve().then(() => {
      this.#tickingSoon = undefined;
      if (this.#open) this.#parts.endTick();
    });
  }

  /** Hears an event. `fits` says whether a member with some tags would be sent it. */
  event(frame: Uint8Array, fits: (tags: Tags) => boolean): void {
    this.#queue((broadcast) => {
      const { sight } = broadcast;
      if (sight === "everything" || fits(sight.tags)) broadcast.addEvent(frame);
    });
  }

  rosterNews(frame: Uint8Array): void {
    this.#queue((broadcast) => broadcast.addRosterNews(frame));
  }

  #queue(add: (broadcast: Broadcast) => void): void {
    if (!this.#open) return;
    for (const broadcast of this.#broadcasts.keys()) {
      add(broadcast);
      if (broadcast.waiting > 0) this.#parts.wake();
      // A room without a tick rate may never flush.
      if (broadcast.waiting > this.#parts.env.host!.limits.backlogBytes) this.#tickSoon();
    }
  }

  // The steps of a tick, in order.

  /** After the encoder's `encode`. */
  gather(): void {
    for (const broadcast of this.#broadcasts.keys()) broadcast.gather();
  }

  /** The tick has failed halfway, and the encoder is about to sort everything anew. */
  startOver(): void {
    for (const broadcast of this.#broadcasts.keys()) broadcast.unsubscribe();
  }

  /** After the commit. An `early` tick is ahead of the room's own. */
  endTick(time: number, extras: ChannelExtras | undefined, early: boolean): void {
    if (!this.#open) return;
    for (const [broadcast, take] of this.#broadcasts) {
      const tick = broadcast.endTick(time, extras);
      if (tick) this.#ended.push(() => this.#broadcasts.has(broadcast) && take(tick, early));
    }
  }

  /** After the members have been written to. */
  handOn(): void {
    for (let next; (next = this.#ended.shift());) next();
  }
}
