// Checks that no hidden id, zone or value is written to a link. Who may see what is worked out here
// from the public API and the rules in docs/interest.md, and the bytes are searched for markers.
import { assert } from "@std/assert";
import type { Client, ModelObject, Room } from "../../mod.ts";
import type { VirtualNetwork, VirtualPair } from "../support/virtual.ts";
import { CELL, type Game, GOLD_STEP, POS_STEP, watchedBy } from "./game.ts";
import { inGarden } from "./garden.ts";
import { LABEL_KEYS, ONLOOKER, Outlook } from "./labels.ts";
import type { Marker } from "./markers.ts";

type Position = { x: number; y: number; z: number };

const MARKED_KEYS = ["mesh", "hand", "pos", "gold", "fuel", "items", "bag", "dir", "hp"];

/** The part of a value where a marker would be, with numbers counted in their steps. */
function markerPart(key: string, value: unknown): unknown {
  if (value === undefined || typeof value === "string") return value;
  if (key === "pos") return Math.round((value as Position).y / POS_STEP);
  if (key === "gold" || key === "fuel") return Math.round(value as number / GOLD_STEP);
  if (key === "dir") return (value as { note?: string }).note ?? Object.keys(value as object)[0];
  if (key === "bag") return (value as { map?: { notes: string[] } }).map?.notes.at(-1);
  return key === "items" ? (value as number[]).at(-1) : undefined;
}

/** The cells within `radius` of those that a position may count as in: at a border, both sides. */
function cellsAround({ x, z }: Position, radius: number): string[] {
  const reach = radius + 0.1001, cells = [];
  for (let column = Math.floor(x / CELL - reach); column <= x / CELL + reach; column++) {
    for (let row = Math.floor(z / CELL - reach); row <= z / CELL + reach; row++) {
      cells.push(`${column},${row}`);
    }
  }
  return cells;
}

/**
 * A member may learn what it can see as a tick ends, which includes the last values of an object
 * that died in its sight. The API does not tell of every end of a tick, so each state of the room
 * counts as one, except those within `atOnce`.
 */
export class Secrecy {
  readonly #game: Game;
  readonly #net: VirtualNetwork;
  /** By member: the markers that it may know, each from which of the network's `writes` on. */
  readonly #cleared = new Map<number, Map<Marker, number>>();
  /** Where each marker was put, for the message. */
  readonly #places = new Map<unknown, string>();
  readonly #positioned = new WeakSet<ModelObject>();
  /** The objects whose last tick may not have ended, with the room's count of ticks as they died. */
  readonly #dying = new Map<ModelObject, number>();
  #room!: Room;
  #midTick = false;

  constructor(game: Game, net: VirtualNetwork) {
    this.#game = game;
    this.#net = net;
  }

  /** Follows a room in place of the one before. */
  follow(room: Room): void {
    this.#room = room;
    this.#dying.clear();
    // No listener hears of a zone.
    this.#game.onActed = () => this.look();
    room.model.addListener({
      objectCreated: (object) => void (inGarden(object) || this.look()),
      ownerChanged: () => this.look(),
      propertyChanged: (object, key, value) => {
        if (inGarden(object) && key !== "pos") return;
        const part = markerPart(key, value), place = `${key} of ${object.id}`;
        if (typeof part === "number") this.#game.markers.held(place, part);
        this.#places.set(part, place);
        if (key === "pos") this.#positioned.add(object);
        if (["pos", "mesh", ...LABEL_KEYS].includes(key) || this.#game.markers.has(part)) {
          this.look();
        }
      },
      objectDestroyed: (object) => {
        if (room === this.#room) this.#dying.set(object, room.stats.ticks);
        this.look();
      },
    });
  }

  /** Makes changes between which no tick ends, so that only their outcome may be sent. */
  atOnce(change: () => void): void {
    this.#midTick = true;
    change();
    this.#midTick = false;
    this.look();
  }

  /** Clears each member for what it may see now. Needed after changes that no listener hears. */
  look(): void {
    if (this.#midTick) return;
    const room = this.#room, living = [...room.model];
    const ticks = this.#dying.size > 0 ? room.stats.ticks : 0;
    for (const [object, died] of this.#dying) if (died < ticks) this.#dying.delete(object);
    const sights = [...room.members.keys(), ONLOOKER].map((id) => {
      if (!this.#cleared.has(id)) this.#cleared.set(id, new Map());
      const outlook = new Outlook(this.#game, room, id);
      return { id, outlook, zones: this.#zonesSeenBy(id, living), cleared: this.#cleared.get(id)! };
    });
    for (const object of [...living, ...this.#dying.keys()]) {
      const markers = inGarden(object) ? [] : this.#markersOf(object);
      if (markers.length === 0) continue;
      const places = this.#zonesOf(object);
      for (const { id, outlook, zones, cleared } of sights) {
        const own = object.owner === id;
        const inSight = places.some((zone) => zones.has(zone) || outlook.covers(zone));
        if (!own && !(inSight && outlook.admits(object))) continue;
        for (const [marker, key] of markers) {
          if (cleared.has(marker) || !(own || key === undefined || outlook.reads(object, key))) {
            continue;
          }
          cleared.set(marker, this.#net.writes);
        }
      }
    }
  }

  /** The position that decides an object's zone, if one does. */
  #positionOf(object: ModelObject): Position | undefined {
    return this.#game.hasGrid ? object.get("pos") as Position | undefined : undefined;
  }

  #zonesSeenBy(id: number, objects: readonly ModelObject[]): Set<string | undefined> {
    const zones = new Set([undefined, ...watchedBy(this.#room, id)]);
    for (const object of objects) {
      const position = object.owner === id && this.#positionOf(object);
      for (const cell of position ? cellsAround(position, 1) : []) zones.add(cell);
    }
    return zones;
  }

  /** The zones that an object may be in, if the tick ends now. */
  #zonesOf(object: ModelObject): (string | undefined)[] {
    const position = this.#positionOf(object);
    if (position) return cellsAround(position, 0);
    // With its position, a living object loses the zone that the grid gave it.
    const lost = this.#game.hasGrid && object.alive && this.#positioned.has(object) &&
      object.zone?.includes(",");
    return lost ? [object.zone, undefined] : [object.zone];
  }

  #markersOf(object: ModelObject): [marker: Marker, key?: string][] {
    const { markers } = this.#game;
    const found: [Marker, string?][] = [];
    if (markers.has(object.id)) found.push([object.id]);
    if (markers.has(object.zone) && !this.#positionOf(object)) found.push([object.zone]);
    for (const key of MARKED_KEYS) {
      const part = markerPart(key, object.get(key));
      if (markers.has(part)) found.push([part, key]);
    }
    return found;
  }

  /** Throws if clips or files hold a marker that a member could never see. */
  checkBytes(id: number, ...recordings: Uint8Array[]): void {
    for (const bytes of recordings) {
      for (const [marker] of this.#game.markers.find(bytes)) {
        assert(this.#cleared.get(id)!.has(marker), `a recording holds the hidden ${marker}`);
      }
    }
  }

  /** Throws if a marker was written to one of a client's links before its member might see it. */
  check(client: Pick<Client, "id" | "model">, links: readonly VirtualPair[]): void {
    const cleared = this.#cleared.get(client.id);
    const sent = new Set<Marker>();
    const name = (marker: Marker) => `${marker} (${this.#places.get(marker) ?? "an id or zone"})`;
    for (const link of links) {
      for (const [marker, offset] of this.#game.markers.find(link.recorded("down"))) {
        sent.add(marker);
        assert(
          (cleared?.get(marker) ?? Infinity) <= link.writtenAt("down", offset),
          `member ${client.id} was sent the hidden ${name(marker)}`,
        );
      }
    }
    // Otherwise a new encoding could blind the search, and nothing would fail.
    for (const [marker] of [...client.model].flatMap((object) => this.#markersOf(object))) {
      assert(
        sent.has(marker) || this.#game.markers.isFaint(marker),
        `${name(marker)} reached a mirror in a form that Markers cannot find`,
      );
    }
  }
}
