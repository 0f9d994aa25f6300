// Picks a broadcast's bytes from the room's channels. Hot path.
import type { Table } from "../../model/table.ts";
import type { Tags } from "../../schema/tags.ts";
import { BROADCAST_FEATURES } from "../../wire/recording/format.ts";
import { dialectOf } from "../../wire/state/state_writer.ts";
import type { ChannelExtras, Feed } from "../channels/channel.ts";
import type { ChannelGroup } from "../channels/channel_group.ts";
import type { DeltaEncoder } from "../channels/delta_encoder.ts";
import { Receiver } from "../channels/receiver.ts";

const FEATURES = new Set(BROADCAST_FEATURES);

/** A broadcast's subscriptions. It is made after a commit, and follows from the next tick on. */
export interface Lens {
  /** After the encoder's `encode`. */
  gatherBefore(parts: Uint8Array[]): void;
  /** After its `commit`. */
  gatherAfter(extras: ChannelExtras | undefined, parts: Uint8Array[]): void;
  /** After that: all that it sees, at the indices that later ticks will use. */
  gatherWhole(parts: Uint8Array[]): void;
  unsubscribe(): void;
}

/** What a member with some zones and tags is sent, if it owns nothing. */
export class MemberLens extends Receiver implements Lens {
  readonly #encoder: DeltaEncoder;
  readonly #tags: Tags;
  readonly #zones: Set<string>;
  /** Only if it follows all zones: those that lost an object in the last tick. */
  #thinned: Set<string> | undefined;

  private constructor(encoder: DeltaEncoder, zones: Set<string>, tags: Tags) {
    super(encoder, undefined, tags);
    this.#encoder = encoder;
    this.#tags = tags;
    this.#zones = zones;
  }

  static open(
    encoder: DeltaEncoder,
    table: Pick<Table, "byId">,
    zones: readonly string[] | "all",
    tags: Tags,
  ): MemberLens {
    const lens = new MemberLens(encoder, new Set(zones === "all" ? [] : zones), tags);
    if (zones === "all") {
      lens.#thinned = new Set();
      for (const object of table.byId.values()) {
        if (object.zone !== undefined && lens.clearance.admits(object)) {
          lens.#zones.add(object.zone);
        }
      }
    }
    lens.subscribe(FEATURES, []);
    return lens;
  }

  watches(zone: string): boolean {
    return this.#zones.has(zone);
  }

  protected watched(): Iterable<string> {
    return this.#zones;
  }

  /** Watches each zone while it holds objects, so that zones of the past cost nothing. */
  #followZones(thinned: Set<string>): void {
    const group = this.#encoder.zones, { partitions } = this.clearance;
    for (const zone of thinned) {
      const inUse = [...partitions].some((partition) => group.find(zone, partition)?.size);
      if (!inUse && this.#zones.delete(zone)) this.flip(zone);
    }
    thinned.clear();
    for (const { key, partition, leaving } of group.touched) {
      if (typeof key !== "string" || !partitions.has(partition)) continue;
      if (leaving.length > 0) thinned.add(key);
      if (this.#zones.has(key)) continue;
      this.#zones.add(key);
      this.flip(key);
    }
    this.changed = this.flipped.size > 0;
  }

  gatherBefore(parts: Uint8Array[]): void {
    if (this.#thinned !== undefined) this.#followZones(this.#thinned);
    if (this.changed) this.gatherDrops(parts);
    this.gatherChanges(parts);
  }

  gatherAfter(extras: ChannelExtras | undefined, parts: Uint8Array[]): void {
    if (this.changed) this.gatherSnapshots(parts);
    if (extras !== undefined) this.gatherExtras(extras, parts);
    this.commit();
  }

  gatherWhole(parts: Uint8Array[]): void {
    // Through a second receiver, so that this one's channels, and their numbers, stay.
    const twin = new MemberLens(this.#encoder, this.#zones, this.#tags);
    try {
      twin.subscribe(FEATURES, parts);
    } finally {
      twin.unsubscribe();
    }
  }
}

/** All objects, whole. No member is sent that, so it has channels of its own. */
export class OverviewLens implements Lens {
  readonly #encoder: DeltaEncoder;
  readonly #feeds: [ChannelGroup<undefined>, Feed][];

  constructor(encoder: DeltaEncoder) {
    this.#encoder = encoder;
    this.#feeds = encoder.openOverview().map((
      group,
    ) => [group, group.channel(undefined).watch(dialectOf(FEATURES))]);
  }

  gatherBefore(parts: Uint8Array[]): void {
    for (const [, { delta }] of this.#feeds) if (delta !== undefined) parts.push(delta);
  }

  gatherAfter(extras: ChannelExtras | undefined, parts: Uint8Array[]): void {
    for (const [, { channel }] of this.#feeds) {
      for (const { frames } of extras?.get(channel) ?? []) parts.push(frames);
    }
  }

  gatherWhole(parts: Uint8Array[]): void {
    for (const [group, feed] of this.#feeds) {
      if (feed.channel.size > 0) parts.push(this.#encoder.snapshot(group, feed));
    }
  }

  unsubscribe(): void {
    for (const [group, feed] of this.#feeds) group.unwatch(feed);
    this.#encoder.closeOverview();
  }
}
