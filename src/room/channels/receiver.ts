// Which channels someone is sent, and when. Every byte of the model leaves through here. Hot path.
import type { Entry } from "../../model/entry.ts";
import type { Handle } from "../../model/handle.ts";
import type { Tags } from "../../schema/tags.ts";
import { countFrame } from "../../wire/messages/downstream.ts";
import { dialectOf } from "../../wire/state/state_writer.ts";
import { Clearance } from "../sight/clearance.ts";
import type { Channel, ChannelExtras, Extra, Feed } from "./channel.ts";
import type { ChannelGroup } from "./channel_group.ts";
import type { DeltaEncoder } from "./delta_encoder.ts";

/** Asking whether a receiver has a channel costs about as much as looking at this many that it has. */
const LOOKUP_COST = 4;

/** What knows the part of a mirror that does not follow shared bytes. */
export interface Keeper {
  /** About the memory that it takes. */
  readonly bytes: number;
  /** How many lagging objects wait to be sent. */
  readonly waiting: number;
  /** The frames that bring a channel up to date, or `undefined` if the mirror has nothing of it. */
  catchUp(channel: Channel): Uint8Array | undefined;
  /** Has the next tick bring an object up to date, if it lags. */
  hurry(object: Handle): void;
}

/**
 * The subscriptions of one stream of ticks. It knows no member and no link: a subclass says which
 * zones it wants, and the caller where the frames go. It is a base class, not a part, since one more
 * object would be one more cache miss for each member and tick.
 *
 * `sees` and `reads` say what it may be sent. Whatever else shows the model to someone asks them.
 *
 * The calls of a tick, in order:
 * 1. After the encoder's `encode`: `gatherDrops` if `changed`, and `gatherChanges`.
 * 2. After its `commit`: `release` and `gatherSnapshots` if `changed`; or `subscribe`, if it has no channels.
 * 3. `gatherExtras`, and `commit`.
 */
export abstract class Receiver {
  /** The zones that came into sight or went out of it since the last tick. */
  readonly flipped: Set<string> = new Set();
  /** Whether the tick that is ending has `flipped` zones, or another `clearance`, to see to. */
  changed = false;
  /** The member whose objects it sees whole, if any. */
  readonly owner: number | undefined;
  /** What its tags let it see. `retag` replaces it. */
  clearance: Clearance;
  /** The same, as of the last tick. It is the same object unless they differ. */
  formerClearance: Clearance;
  /** There while its mirror is behind, or has objects that lag. */
  keeper: Keeper | undefined;
  readonly #encoder: DeltaEncoder;
  /** The zones' feeds, one for each of its partitions, and by channel the place of each. */
  #zones: Feed[] = [];
  readonly #places = new Map<Channel, number>();
  #carried: Feed | undefined;
  #private: Feed | undefined;
  #dialect = 0;

  constructor(encoder: DeltaEncoder, owner: number | undefined, tags: Tags) {
    this.#encoder = encoder;
    this.owner = owner;
    this.clearance = this.formerClearance = new Clearance(encoder.screen, tags);
  }

  abstract watches(zone: string): boolean;

  /** Every zone that it `watches`. One may come twice. */
  protected abstract watched(): Iterable<string>;

  /** Whether it will watch a zone that holds an object when the tick ends. */
  protected looksAt(zone: string): boolean {
    return this.watches(zone);
  }

  /** Whether a zone that it no longer `watches` stays in its mirror, for `release` to hand over. */
  protected lags(_zone: string): boolean {
    return false;
  }

  /** Notes that `watches` has changed its answer for a zone. */
  protected flip(zone: string): void {
    if (!this.flipped.delete(zone)) this.flipped.add(zone);
  }

  /** Whether other tags have changed what it may see since the last tick. */
  get sightChanged(): boolean {
    return this.clearance !== this.formerClearance;
  }

  /** Gives it other tags. Returns whether it may see something else now. */
  retag(tags: Tags): boolean {
    const clearance = new Clearance(this.#encoder.screen, tags);
    if (clearance.equals(this.clearance)) return false;
    this.clearance = clearance.equals(this.formerClearance) ? this.formerClearance : clearance;
    return true;
  }

  /** Whether it is sent the channel of a zone and a partition. */
  receives(zone: string | undefined, partition: unknown): boolean {
    return (zone === undefined || this.watches(zone)) && this.clearance.partitions.has(partition);
  }

  #owns({ owner }: Pick<Handle, "owner">): boolean {
    return owner !== undefined && owner === this.owner;
  }

  /** Whether it may be sent an object. */
  sees(object: Handle): boolean {
    if (this.#owns(object)) return true;
    const { zone } = object;
    return (zone === undefined || this.looksAt(zone)) && this.clearance.admits(object);
  }

  /** Whether it may be sent a property of an object that it `sees`. A column will do for `property`. */
  reads(object: Pick<Handle, "owner" | "held">, property: Pick<Entry, "key" | "codec">): boolean {
    return this.#owns(object) || this.clearance.reads(object, property.key, property.codec);
  }

  /** Unsubscribes from the zones that went out of sight, and says so in `parts`. */
  gatherDrops(parts: Uint8Array[]): void {
    const { clearance, formerClearance } = this, { zones } = this.#encoder;
    if (this.sightChanged) {
      // For other audiences every zone is sent anew, and the mirror finds the difference.
      const all = !clearance.sameAudiences(formerClearance);
      for (const { channel } of [...this.#zones]) {
        if (all || !clearance.partitions.has(channel.partition)) this.#drop(channel, parts);
      }
    }
    for (const zone of this.flipped) {
      if (this.lags(zone)) continue;
      for (const partition of formerClearance.partitions) {
        const channel = zones.find(zone, partition);
        if (channel !== undefined) this.#drop(channel, parts);
      }
    }
  }

  /** Unsubscribes from the zones that have begun to lag, after `keep` has seen each channel. */
  release(keep: (channel: Channel) => void): void {
    for (const zone of this.flipped) {
      for (const partition of this.clearance.partitions) {
        const channel = this.#encoder.zones.find(zone, partition);
        if (channel === undefined || !this.#places.has(channel)) continue;
        keep(channel);
        this.#drop(channel, []);
      }
    }
  }

  /** All that it is subscribed to. */
  channels(): Channel[] {
    return [...this.#zones, this.#carried, this.#private].flatMap((feed) => feed?.channel ?? []);
  }

  #drop(channel: Channel, parts: Uint8Array[]): void {
    const zones = this.#zones, places = this.#places, place = places.get(channel);
    if (place === undefined) return;
    const feed = zones[place], last = zones.pop()!;
    if (last !== feed) places.set((zones[place] = last).channel, place);
    places.delete(channel);
    // The mirror has never heard of an unused channel. And an area's cells come and go with the
    // objects of other partitions, which must not show.
    if (channel.used) parts.push(countFrame("drop", channel.number));
    this.#encoder.zones.unwatch(feed);
  }

  /** Adds to `parts` what this tick changed in the channels that it keeps. */
  gatherChanges(parts: Uint8Array[]): void {
    const zones = this.#zones, { zones: { touched }, carried, privates } = this.#encoder;
    if (touched.length * LOOKUP_COST < zones.length) {
      for (const channel of touched) {
        const place = this.#places.get(channel);
        if (place !== undefined) this.#gatherZone(zones[place], parts);
      }
    } else for (const feed of zones) this.#gatherZone(feed, parts);
    // Most rooms use neither, and looking at them would cost two cache misses for each member.
    if (carried.touched.length > 0) this.#gather(this.#carried, parts);
    if (privates.touched.length > 0) this.#gather(this.#private, parts);
  }

  #gatherZone(feed: Feed, parts: Uint8Array[]): void {
    const { audiences } = this.#encoder;
    if (audiences === undefined) this.#gather(feed, parts);
    else audiences.gatherChanges(feed, this, parts);
  }

  #gather(feed: Feed | undefined, parts: Uint8Array[]): void {
    if (feed?.delta !== undefined) parts.push(feed.delta);
  }

  /** Subscribes to all that it may see, for a link with these features, and adds that to `parts`. */
  subscribe(features: ReadonlySet<string>, parts: Uint8Array[]): void {
    const { carried, privates } = this.#encoder;
    this.#dialect = dialectOf(features);
    this.#addAllZones(parts);
    if (this.owner === undefined) return;
    this.#carried ??= this.#watch(carried, carried.channel(this.owner), parts);
    this.#private ??= this.#watch(privates, privates.channel(this.owner), parts);
  }

  /** Subscribes to the zones that came into sight, and adds what they hold to `parts`. */
  gatherSnapshots(parts: Uint8Array[]): void {
    if (this.sightChanged) return this.#addAllZones(parts);
    for (const zone of this.flipped) if (this.watches(zone)) this.#addZone(zone, parts);
  }

  #addAllZones(parts: Uint8Array[]): void {
    for (const zone of [undefined, ...this.watched()]) this.#addZone(zone, parts);
  }

  #addZone(zone: string | undefined, parts: Uint8Array[]): void {
    const { zones } = this.#encoder;
    for (const partition of this.clearance.partitions) {
      const channel = zones.channel(zone, partition);
      if (this.#places.has(channel)) continue;
      this.#places.set(channel, this.#zones.push(this.#watch(zones, channel, parts)) - 1);
    }
  }

  #watch(group: ChannelGroup<never>, channel: Channel, parts: Uint8Array[]): Feed {
    const feed = channel.watch(this.#dialect);
    const encoder = this.#encoder, changes = this.keeper?.catchUp(channel);
    if (changes?.length) parts.push(changes);
    // From nothing, the catch-up is the same for everyone: the channel's snapshot.
    if (changes !== undefined || channel.size === 0) return feed;
    parts.push(encoder.snapshot(group, feed));
    if (group === encoder.zones) encoder.audiences?.gatherSnapshot(feed, this, parts);
    return feed;
  }

  /** Adds to `parts` the frames that `byChannel` has for the channels that it has. */
  gatherExtras(byChannel: ChannelExtras, parts: Uint8Array[]): void {
    let left = byChannel.size;
    if (left < this.#zones.length) {
      for (const [channel, extras] of byChannel) {
        if (this.#has(channel)) this.#addExtras(extras, parts);
      }
      return;
    }
    for (const feed of this.#zones) if (this.#addExtrasOf(feed, byChannel, parts)) left--;
    if (left === 0) return;
    this.#addExtrasOf(this.#carried, byChannel, parts);
    this.#addExtrasOf(this.#private, byChannel, parts);
  }

  #addExtrasOf(feed: Feed | undefined, byChannel: ChannelExtras, parts: Uint8Array[]): boolean {
    const extras = feed && byChannel.get(feed.channel);
    if (extras !== undefined) this.#addExtras(extras, parts);
    return extras !== undefined;
  }

  #addExtras(extras: readonly Extra[], parts: Uint8Array[]): void {
    for (const { frames, about } of extras) {
      if (about === undefined || this.reads(about.object, about.column)) parts.push(frames);
    }
  }

  #has(channel: Channel): boolean {
    return this.#places.has(channel) || channel === this.#carried?.channel ||
      channel === this.#private?.channel;
  }

  /** Forgets the tick. */
  commit(): void {
    if (!this.changed) return;
    this.flipped.clear();
    this.formerClearance = this.clearance;
    this.changed = false;
  }

  unsubscribe(): void {
    const { zones, carried, privates } = this.#encoder;
    for (const feed of this.#zones) zones.unwatch(feed);
    if (this.#carried !== undefined) carried.unwatch(this.#carried);
    if (this.#private !== undefined) privates.unwatch(this.#private);
    this.#zones = [];
    this.#places.clear();
    this.#carried = this.#private = this.keeper = undefined;
  }
}
