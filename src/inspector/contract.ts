// What the inspector's two halves agree on. The page is bundled from here, so only types come in.
//
// A page is a client of the lobby, which lists the rooms and takes requests, and of one reflection,
// which stands for the room being looked at. To see that as a member does, it joins a second one.
import type { TypeDescription } from "../schema/codec.ts";
import type { Tags } from "../schema/tags.ts";

/** The name of the lobby. A reflection is named by its room's `serial`. */
export const LOBBY = "rooms";

/** The name of the reflection that has only the objects of a room, as one member sees them. */
export function viewName(serial: number, member: number): string {
  return `${serial}-${member}`;
}

/** The path of the file, beside a page that shows a recording. */
export const RECORDING = "recording.pwrec";

/** The time between two looks at a room's objects, in ms. */
export const LOOK_INTERVAL = 250;

/** The time between two points of a chart, in ms. */
export const SAMPLE_INTERVAL = 500;

/** How many points a chart has. */
export const SAMPLES = 120;

/** The first character of an id in a reflection says what the object stands for. */
export const KIND = { object: "o", member: "m", sample: "s", event: "e", summary: "r" } as const;

/** The one key of each of those but `KIND.object`, which has `id`, `owner`, `zone` and two more: */
export const DATA = "data";

/** The key of a property's value. */
export function valueKey(key: string): string {
  return `=${key}`;
}

/** The key of a property's size in bytes, which stands in for a value too large to copy. */
export function sizeKey(key: string): string {
  return `~${key}`;
}

/** A room, as the lobby lists it. */
export interface Listing {
  readonly name: string;
  readonly members: number;
  /** Set while the room is open on this server. */
  readonly serial?: number;
  readonly objects?: number;
  /** Its `room.listing` as JSON, if it is open here and listed. */
  readonly listed?: string;
}

/** A key in use. */
export interface KeyInfo {
  readonly key: string;
  readonly type: TypeDescription;
  readonly private: boolean;
  readonly audience?: string | Tags;
}

/** A room as a whole. */
export interface Summary {
  /** How many it has, which may be more than are reflected. */
  readonly objects: number;
  readonly tickRate: number;
  readonly locked: boolean;
  /** Its remote events that have not arrived. */
  readonly waitingEvents: number;
  readonly schemaless: boolean;
  readonly keys: readonly KeyInfo[];
  /** How many keys are in use, which may be more than `keys` has. */
  readonly keyCount: number;
}

export interface MemberInfo {
  readonly id: number;
  readonly name: string | null;
  readonly address: string;
  readonly tags: Tags;
  readonly connected: boolean;
  /** In ms. */
  readonly rtt: number;
  /** Bytes that it has not taken or confirmed. */
  readonly backlog: number;
}

/** One point of the charts. Times are in ms, and traffic in bytes a second. */
export interface Sample {
  readonly meanTick: number;
  readonly worstTick: number;
  readonly sent: number;
  readonly received: number;
  /** The busiest keys, busiest first. */
  readonly byKey: readonly (readonly [key: string, rate: number])[];
}

/** An event, a join or a leave. */
export interface Happening {
  /** In ms since 1970. */
  readonly time: number;
  readonly type: "event" | "join" | "leave";
  readonly name: string;
  /** The member, or `null` for the server. */
  readonly from: number | null;
  readonly detail: string;
}
