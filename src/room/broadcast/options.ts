// The public types of spectators and recordings, and the checks of their options.
import { A_BOOLEAN, AN_OBJECT, checkOptions, type Rule } from "../../base/options.ts";
import type { Tags } from "../../schema/tags.ts";

/** What a broadcast shows: all that a member with these zones and tags, who owns nothing, is sent. */
export interface PointOfView {
  /** The zones that it watches. Objects without a zone are always seen. */
  zones?: readonly string[] | "all";
  /** Its tags, for audiences, the partition and events. */
  tags?: Tags;
}

/** How a room serves spectators. With `interest` it needs `zones`, and with `partition` that tag. */
export interface BroadcastOptions extends PointOfView {
  /** The most spectators at once on one server. Default: no limit of its own. */
  max?: number;
  /** Nothing reaches a spectator until it is this old, in ms. Default 0. */
  delay?: number;
}

/** What `room.record` records, and where. The point of view is by default that of `spectators`. */
export interface RecordingOptions extends PointOfView {
  /** Keeps this many of the last ms in memory, for `clip`. */
  keep?: number;
  /** Where the recording is written. It is closed at the end. */
  to?: WritableStream<Uint8Array<ArrayBuffer>>;
  /** Hides nothing: no zone, partition, audience or private property, and no event for only some. */
  everything?: boolean;
}

/** A recording that is being made. It ends with `stop`, or when its room closes. */
export interface Recording extends AsyncDisposable {
  /**
   * The last `length` ms, by default all of `keep`, as bytes for `replay`. They show the recording's
   * point of view to whoever gets them. Events over 4 KiB are left out. Throws without `keep`.
   */
  clip(length?: number): Uint8Array<ArrayBuffer>;
  /** Ends it with all that was written so far. Resolves once the sink is closed; rejects if it failed. */
  stop(): Promise<void>;
}

export const A_LENGTH: Rule = [
  "a finite number of milliseconds, 0 or more",
  (ms) => Number.isFinite(ms) && (ms as number) >= 0,
];

const POINT_OF_VIEW: Record<keyof PointOfView, Rule> = {
  zones: [
    'a list of zones, or "all"',
    (zones) =>
      zones === "all" || (Array.isArray(zones) && zones.every((zone) => typeof zone === "string")),
  ],
  tags: AN_OBJECT,
};

export function checkBroadcastOptions(options: BroadcastOptions): void {
  checkOptions("spectators", options, {
    ...POINT_OF_VIEW,
    delay: A_LENGTH,
    max: [
      "an integer of 0 or more",
      (most) => (Number.isInteger(most) || most === Infinity) && (most as number) >= 0,
    ],
  });
}

export function checkRecordingOptions(options: RecordingOptions): void {
  checkOptions("record", options, {
    ...POINT_OF_VIEW,
    keep: A_LENGTH,
    to: [
      "a WritableStream that is not locked, such as a file's writable",
      (to) => typeof Object(to).getWriter === "function" && !Object(to).locked,
    ],
    everything: A_BOOLEAN,
  });
  if (options.keep === undefined && options.to === undefined) {
    throw new TypeError("record expected keep, to or both: the recording would go nowhere");
  }
  if (options.everything && (options.zones ?? options.tags) !== undefined) {
    throw new TypeError("record expected either everything, or zones and tags");
  }
}
