// A room seen from one point of view, as a stream of ticks with a whole state now and then. Hot path.
import { concat } from "../../base/writer.ts";
import type { Table } from "../../model/table.ts";
import type { Tags } from "../../schema/tags.ts";
import { memberFrame, RESET } from "../../wire/messages/downstream.ts";
import type { ChannelExtras } from "../channels/channel.ts";
import type { DeltaEncoder } from "../channels/delta_encoder.ts";
import type { Roster } from "../members/roster.ts";
import { type Lens, MemberLens, OverviewLens } from "./lens.ts";
import type { BroadcastTick } from "./tick.ts";

/** No whole state is due before this many bytes of ticks, each of which counts `TICK_BYTES` more. */
const LEAST_RUN = 4096;
const TICK_BYTES = 32;

/** A checked point of view. */
export type Sight =
  | { readonly zones: readonly string[] | "all"; readonly tags: Tags }
  | "everything";

export interface RoomParts {
  readonly table: Pick<Table, "byId">;
  readonly encoder: DeltaEncoder;
  readonly roster: Pick<Roster, "hidden" | "joined">;
}

export class Broadcast {
  readonly sight: Sight;
  /** The bytes of the events and of the roster's changes that wait for the tick. */
  waiting = 0;
  readonly #room: RoomParts;
  readonly #spacing: number;
  #lens: Lens | undefined;
  #parts: Uint8Array[] = [];
  #events: Uint8Array[] = [];
  /** How many more bytes of ticks may come before a whole state. */
  #run = 0;

  /** Between two whole states come ticks of about `spacing` times their size. */
  constructor(room: RoomParts, sight: Sight, spacing: number) {
    this.#room = room;
    this.sight = sight;
    this.#spacing = spacing;
  }

  get #hasRoster(): boolean {
    return this.sight === "everything" || !this.#room.roster.hidden;
  }

  addEvent(frame: Uint8Array): void {
    this.#events.push(frame);
    this.waiting += frame.length + TICK_BYTES;
  }

  addRosterNews(frame: Uint8Array): void {
    if (!this.#hasRoster || this.#lens === undefined) return;
    this.#parts.push(frame);
    this.waiting += frame.length + TICK_BYTES;
  }

  /** Has the next tick bring a whole state. */
  wantWhole(): void {
    this.#run = 0;
  }

  /** After the encoder's `encode`. */
  gather(): void {
    this.#lens?.gatherBefore(this.#parts);
  }

  /** After its `commit`. Returns the tick, unless there is nothing to tell. */
  endTick(time: number, extras: ChannelExtras | undefined): BroadcastTick | undefined {
    const parts = this.#parts, events = this.#events;
    this.#lens?.gatherAfter(extras, parts);
    if (parts.length + events.length === 0 && this.#run > 0) return undefined;
    const changes = this.#lens && concat(parts);
    this.#run -= TICK_BYTES + (changes?.length ?? 0) + this.waiting;
    const whole = this.#run > 0 ? undefined : this.#whole();
    this.#parts = [];
    this.#events = [];
    this.waiting = 0;
    return { time, changes, events, whole };
  }

  #whole(): Uint8Array {
    const { sight } = this, { encoder, table, roster } = this.#room;
    const parts = [RESET].concat(this.#hasRoster ? roster.joined().map(memberFrame) : []);
    this.#lens ??= sight === "everything"
      ? new OverviewLens(encoder)
      : MemberLens.open(encoder, table, sight.zones, sight.tags);
    this.#lens.gatherWhole(parts);
    const whole = concat(parts);
    this.#run = Math.max(whole.length * this.#spacing, LEAST_RUN);
    return whole;
  }

  /** Lets go of its channels. Another tick would start over with a whole state. */
  unsubscribe(): void {
    this.#lens?.unsubscribe();
    this.#lens = undefined;
    this.#parts = [];
    this.#run = 0;
  }
}
