// The events that led up to a moment of a recording. A playback tells only those that it plays past,
// so after a seek it would have none to show.
import { show } from "../../base/text.ts";
import type { Table } from "../../model/table.ts";
import { largestValue } from "../../wire/flow.ts";
import { FRAME, Splitter, typeOf } from "../../wire/frame.ts";
import { readDownstream } from "../../wire/messages/downstream.ts";
import { decodeValue } from "../../wire/messages/value.ts";
import { RECORD } from "../../wire/recording/format.ts";
import {
  type Cursor,
  cursorBefore,
  MOST_HELD,
  type Recorded,
  type RecordingSource,
} from "../../wire/recording/reader.ts";
import type { Happening } from "../contract.ts";

/** How far before a jump's target events are looked for, in ms. */
const LOOK_BACK = 10_000;
const MOST_EVENTS = 100;

export class EventLog {
  /** Oldest first. */
  events: readonly Happening[] = [];
  /** The position that `events` leads up to. */
  position = -Infinity;
  readonly #source: RecordingSource;
  readonly #rules: Table["rules"];
  readonly #startedAt: number;
  #cursor: Cursor | undefined;
  /** A record that was read and is not due yet. */
  #next: Recorded | undefined;

  constructor(source: RecordingSource, rules: Table["rules"], startedAt: number) {
    this.#source = source;
    this.#rules = rules;
    this.#startedAt = startedAt;
  }

  /** One call at a time. */
  async moveTo(position: number): Promise<void> {
    const from = position - LOOK_BACK;
    const jumps = !this.#cursor || position < this.position || from > this.position;
    this.position = position;
    if (jumps) {
      this.#next = this.#cursor = undefined;
      this.#cursor = await cursorBefore(this.#source, from);
    }
    const found: [frame: Uint8Array, position: number][] = [];
    while ((this.#next ??= await this.#cursor!()) && this.#next.position <= position) {
      const { kind, body, position: at } = this.#next;
      this.#next = undefined;
      if (at < from || (kind !== RECORD.tick && kind !== RECORD.jump)) continue;
      new Splitter(MOST_HELD).push(body, (frame) => {
        if (typeOf(frame) === FRAME.event && found.push([frame, at]) > MOST_EVENTS) found.shift();
        return true;
      });
    }
    const heard = found.flatMap(([frame, at]) => this.#read(frame, at));
    this.events = [...jumps ? [] : this.events, ...heard].slice(-MOST_EVENTS);
  }

  #read(frame: Uint8Array, position: number): Happening[] {
    const event = readDownstream(frame);
    if (event.type !== "event") return [];
    const { name, from = null, value } = event, codec = this.#rules.catalog.event(name);
    const payload = codec && decodeValue(codec, value, largestValue(this.#rules.limits));
    const detail = payload === undefined ? "" : show(payload).slice(0, 300);
    return [{ time: this.#startedAt + position, type: "event", name, from, detail }];
  }
}
