// Every kind of message that a member may send, as large as the default limits allow.
// Add one by adding to `KINDS`.
import { DEFAULT_LIMITS } from "../../../src/base/limits.ts";
import { anyCodec } from "../../../src/schema/codecs/any.ts";
import type { ItemEdit } from "../../../src/schema/items/items.ts";
import { ITEM } from "../../../src/schema/values/size.ts";
import { codecOf } from "../../../src/schema/type.ts";
import { FEATURES } from "../../../src/wire/handshake/handshake.ts";
import { itemFrame } from "../../../src/wire/messages/item_write.ts";
import * as up from "../../../src/wire/messages/upstream.ts";
import { entry, RawClient } from "../../support/raw.ts";
import { seeded } from "../world.ts";
import { type Sort, TYPES } from "./rooms.ts";
import { travel, waitInQueue } from "./visits.ts";

/** The id of the member that sends. */
export const SENDER = 1;

const upTo = <Item>(length: number, item: (n: number) => Item): Item[] =>
  Array.from({ length }, (_, n) => item(n));

/** Makes the values and frames of one case. The same arguments give the same ones. */
export class Maker {
  readonly steps: number;
  readonly #bytes: number;
  readonly #typed: boolean;

  constructor(typed: boolean, quick: boolean) {
    this.#typed = typed;
    this.#bytes = (DEFAULT_LIMITS.valueBytes - 1000) / (quick ? 1000 : 1);
    this.steps = up.MOST_STEPS / (quick ? 100 : 1);
  }

  /** As many items as fit in a value, if each has `size` besides what any item has. */
  #filled<Item>(size: number, item: (n: number) => Item): Item[] {
    return upTo(Math.floor(this.#bytes / (ITEM + size)), item);
  }

  list(seed = 1): number[] {
    const random = seeded(seed);
    return this.#filled(0, () => Math.floor(random() * 2 ** 30));
  }

  lists(seed: number): number[][] {
    return this.#filled(ITEM, (n) => [n ^ seed]);
  }

  shortLists(reversed: boolean): number[][] {
    const list = this.list(),
      lists = upTo(Math.floor(list.length / 101), (n) => list.slice(n * 100, n * 100 + 100));
    return reversed ? lists.map((short) => short.reverse()) : lists;
  }

  rows(seed: number): { n: number }[] {
    const random = seeded(seed);
    return this.#filled(2 * ITEM + 1, () => ({ n: Math.floor(random() * 2 ** 20) }));
  }

  /** Each `letter` gives other names. */
  map(letter = "a", value = 0): Record<string, number> {
    return Object.fromEntries(this.#filled(ITEM + 5, (n) => [letter + n.toString(36), value]));
  }

  /** A map whose names the engine takes for indices. */
  numbered(value: number): Record<string, number> {
    return Object.fromEntries(this.#filled(ITEM + 7, (n) => [n * 7, value]));
  }

  text(letter: string): string {
    return letter.repeat(this.#bytes);
  }

  #entry(key: string, value: unknown) {
    return entry(key, value, this.#typed ? TYPES[key as keyof typeof TYPES] : undefined);
  }

  set(key: string, value: unknown, id = "hero"): Uint8Array {
    return up.propertyFrame("set", id, up.ANY_STAMP, this.#entry(key, value));
  }

  expect(key: string, value: unknown): Uint8Array {
    return up.propertyFrame("expect", "hero", up.ANY_STAMP, this.#entry(key, value));
  }

  item(key: keyof typeof TYPES, edit: ItemEdit, seen?: unknown): Uint8Array {
    const codec = this.#typed ? codecOf(TYPES[key]) : anyCodec;
    return itemFrame("hero", up.ANY_STAMP, { ...edit, key, codec, seen: { held: seen } });
  }

  create(id: string, props: Record<string, unknown>): Uint8Array {
    const entries = Object.entries(props).map(([key, value]) => this.#entry(key, value));
    return up.createFrame(id, up.ANY_STAMP, SENDER, entries);
  }

  named(type: "emit" | "call", name: string, value: unknown): Uint8Array {
    return up.namedFrame(type, this.#entry(name, value));
  }

  /** A proposal of as many steps as one may have. */
  propose(step: (n: number) => Uint8Array): Uint8Array {
    return up.proposeFrame(upTo(this.steps, step));
  }

  /** Nearly as many keys as a room may have. */
  keys(): Record<string, number> {
    return Object.fromEntries(upTo(this.steps - 20, (n) => [`key${n}`, n]));
  }
}

export interface Kind {
  /** Default `writes`. */
  readonly sort?: Sort;
  /** Whether it needs a room without a schema. */
  readonly open?: boolean;
  /** What the sender's object `hero` holds at first, besides a position. */
  hero?(make: Maker): Record<string, unknown>;
  /** They are sent in turn, over and over. */
  frames?(make: Maker): Uint8Array[];
  /** How many are sent before an answer is waited for. Default 1. */
  readonly burst?: number;
  /** In place of `frames`: what is done over and over. */
  visit?(url: string, make: Maker): Promise<void>;
}

const both = (frame: (turn: number) => Uint8Array): Uint8Array[] => [frame(0), frame(1)];
const destroy = (id: string) => up.destroyFrame(id, up.ANY_STAMP);
const far = (n: number) => ({ x: n * 100, y: 0 });

export const KINDS: Record<string, Kind> = {
  "set a list, reversed": {
    sort: "shapes",
    frames: (m) => [m.set("list", m.list()), m.set("list", m.list().reverse())],
  },
  "set a list, all new": {
    sort: "shapes",
    frames: (m) => both((turn) => m.set("list", m.list(turn))),
  },
  "set a list of lists": { frames: (m) => both((turn) => m.set("lists", m.lists(turn))) },
  "set short lists, reversed": {
    sort: "shapes",
    frames: (m) => both((turn) => m.set("lists", m.shortLists(turn === 1))),
  },
  "set a list of records": {
    sort: "shapes",
    frames: (m) => both((turn) => m.set("rows", m.rows(turn))),
  },
  "set a map, new values": {
    sort: "shapes",
    frames: (m) => both((turn) => m.set("map", m.map("a", turn))),
  },
  "set a map, new names": { frames: (m) => both((turn) => m.set("map", m.map("ab"[turn]))) },
  "set a map, numbered": {
    sort: "shapes",
    frames: (m) => both((turn) => m.set("map", m.numbered(turn))),
  },
  "set text": { sort: "shapes", frames: (m) => both((turn) => m.set("text", m.text("ab"[turn]))) },
  "set bytes": {
    sort: "shapes",
    frames: (m) => both((turn) => m.set("blob", new TextEncoder().encode(m.text("ab"[turn])))),
  },
  "set one entry of a map": {
    hero: (m) => ({ map: m.map() }),
    frames: (m) => both((held) => m.item("map", { type: "set", item: "a0", held })),
  },
  "move a large object": {
    hero: (m) => ({ map: m.map(), list: m.list() }),
    frames: (m) => both((turn) => m.set("pos", far(turn))),
  },
  "create with every key": {
    open: true,
    frames: (m) => [m.create("thing", m.keys()), destroy("thing")],
  },
  "propose sets": {
    hero: (m) => ({ text: m.text("a") }),
    frames: (m) => both((turn) => m.propose((n) => m.set("hp", n + turn))),
  },
  "propose moves": { frames: (m) => both((turn) => m.propose((n) => m.set("pos", far(n + turn)))) },
  "propose changes of kind": {
    open: true,
    hero: (m) => m.keys(),
    frames: (m) => [m.propose((n) => m.set("kind", `k${n % 2}`))],
  },
  "propose creates": {
    frames: (m) => [
      m.propose((n) => m.create(`${n}`, { pos: far(n), kind: `k${n % 100}` })),
      m.propose((n) => destroy(`${n}`)),
    ],
  },
  "propose entries of a map": {
    hero: (m) => ({ map: m.map() }),
    frames: (m) =>
      both((turn) => m.propose((n) => m.item("map", { type: "set", item: "a1", held: n + turn }))),
  },
  "propose a queue's turns": {
    hero: (m) => ({ list: m.list().fill(7) }),
    frames: (m) => [
      m.propose((n) =>
        m.item("list", n % 2 ? { type: "push", held: 7 } : { type: "delete", item: 1 }, 7)
      ),
    ],
  },
  "propose expectations": {
    sort: "shapes",
    hero: (m) => ({ map: m.map() }),
    frames: (m) => [up.proposeFrame([m.expect("map", m.map()), m.set("hp", 1)])],
  },
  "propose events": { sort: "events", frames: (m) => [m.propose((n) => m.named("emit", "hp", n))] },
  "emit a list": {
    sort: "events",
    frames: (m) => both((turn) => m.named("emit", "list", m.list(turn))),
  },
  "call with a list": { sort: "events", frames: (m) => [m.named("call", "list", m.list())] },
  "sync": { sort: "events", frames: () => [up.SYNC] },
  "emit in bursts": {
    sort: "events",
    burst: 5000,
    frames: (m) => both((n) => m.named("emit", "input", n)),
  },
  "emit a change of sight": { sort: "sight", frames: (m) => both((n) => m.named("emit", "hp", n)) },
  "propose changes of sight": {
    sort: "sight",
    frames: (m) => both((turn) => m.propose((n) => m.named("emit", "hp", n + turn))),
  },
  "spectate a large room": {
    sort: "spectating",
    hero: (m) => ({ map: m.map(), list: m.list() }),
    visit: async (url) =>
      await (await RawClient.connect(url, { spectate: true, login: { features: FEATURES } }))
        [Symbol.asyncDispose](),
  },
  "wait in crowds": { sort: "queueing", visit: (url, m) => waitInQueue(url, m.steps / 50) },
  "travel with a map": { sort: "travel", hero: (m) => ({ map: m.map() }), visit: travel },
};
