// The room that the simulation plays in, and the values that its moves write.
import { assert, assertEquals } from "@std/assert";
import {
  defineSchema,
  grid,
  type LagOptions,
  type Member,
  type ModelObject,
  Room,
  t,
} from "../../mod.ts";
import type { Platform } from "../../src/base/platform.ts";
import type { openClient } from "../../src/connect/open.ts";
import { actionsFor } from "./actions.ts";
import { setDate, tend } from "./garden.ts";
import { AUDIENCES, ONLOOKER, onlookerOf, Outlook, tag } from "./labels.ts";
import { Markers } from "./markers.ts";

/** What kind of room and network a run has. */
export interface Setup {
  readonly seed: number;
  readonly typed: boolean;
  readonly grid: boolean;
  readonly judged: boolean;
  readonly stored: boolean;
  readonly ticking: boolean;
  readonly faults: boolean;
  /** Whether the room keeps a history. */
  readonly kept: boolean;
  /** Whether some properties of its schema have audiences. */
  readonly screened: boolean;
  readonly partitioned: boolean;
  /** How releases connect. About half of the clients are then theirs, each in turn. */
  readonly releases?: readonly (typeof openClient)[];
}

export const CELL = 10;
export const POS_STEP = 0.01;
export const GOLD_STEP = 0.5;
export const KEPT_KEYS = ["pos", "mesh", "hand", "bag", "fuel"] as const;
export const KEEP = 10_000;

const schemaWith = (audiences: Partial<typeof AUDIENCES>) =>
  defineSchema({
    properties: {
      pos: t.vec3({ step: POS_STEP, writable: true }),
      dir: t.vec2(),
      hp: t.int(),
      mesh: t.string(),
      items: t.list(t.int(), { audience: audiences.items }),
      bag: t.map(t.record({ count: t.int(), notes: t.list(t.string()) }), {
        audience: audiences.bag,
      }),
      fuel: t.float64({ step: GOLD_STEP, audience: audiences.fuel }),
      team: t.string(),
      firm: t.string(),
      trail: t.list(t.int()),
      hand: t.string({ private: true }),
      gold: t.float64({ step: GOLD_STEP, private: true }),
      mark: t.int({ writable: true }),
      pair: t.int({ writable: true }),
      blob: t.bytes({ transient: true }),
    },
    events: {
      up: t.int(),
      down: t.int(),
      act: t.list(t.int()),
      tend: t.list(t.int()),
      peek: t.int(),
    },
    requests: { ask: { input: t.int(), output: t.int() } },
  });

const [plainSchema, screenedSchema] = [schemaWith({}), schemaWith(AUDIENCES)];

export const IDS = ["a", "b", "orc-1", "orc-12", "__proto__", "орк", "😀"];
export const ZONES = [undefined, "cave", "hall", "0,0", "1,0"];
export const KEYS = ["pos", "pos", "dir", "hp", "mesh", "items", "hand", "gold", "bag", "fuel"];

/** The zones that a member was told to watch. The model has them, so a crash undoes both or none. */
export function watchedBy(room: Room, id: number): string[] {
  return (room.model.get(`watch-${id}`)?.get("mesh") as string | undefined)?.split(" ") ?? [];
}

export function valueFor(key: string, n: number): unknown {
  if (key === "pos") return { x: n % 40 - 10.25, y: n % 3, z: n % 7 * 3.01 };
  if (key === "dir") return { x: n % 3, y: -0.5 };
  // Collections are alike enough to travel as patches.
  if (key === "items") return n % 7 ? Array.from({ length: 14 + n % 2 }, (_, i) => i + n % 3) : [];
  if (key === "bag") {
    const names = ["rope", "7", "lamp", "map", "rope"].slice(n % 3, 4 + n % 2);
    const slot = (name: string) => ({ count: name === "map" ? n % 5 : 1, notes: [name, "worn"] });
    return Object.fromEntries(names.map((name) => [name, slot(name)]));
  }
  if (key === "mesh" || key === "hand") return `m${n % 4}`;
  return n % 5;
}

export function propsFor(n: number): Record<string, unknown> {
  const keys = KEYS.filter((_, i) => n >> i & 1);
  return Object.fromEntries(keys.map((key) => [key, valueFor(key, n)]));
}

export const actions = actionsFor({ ids: IDS, keys: KEYS, zones: ZONES, valueFor });

/** A room, and what it has heard from and said to each member. It is carried across restarts. */
export class Game {
  room!: Room;
  readonly heard = new Map<number, number[]>();
  readonly markers = new Markers();
  /** The id of an object that no client may ever see, and its zone. */
  readonly vault = { id: this.markers.text(), zone: this.markers.text() };
  onActed = (): void => {};
  /** What the next `leave` handler does. */
  onLeave: ((member: Member) => void) | undefined;
  /** For each member, the numbers of the `down` events addressed to it. */
  readonly said = new Map<number, number[]>();
  readonly joins: number[] = [];
  /** The members for whom a zone has ever lagged. */
  readonly laggers = new Set<number>();
  /** Whether the room has yet to close. */
  open = false;
  #clock = 0;
  #date = 0;
  #watches = 0;

  constructor(readonly setup: Setup, readonly platform: Platform) {}

  /** The number of the last `down` event. */
  get clock(): number {
    return this.#clock;
  }

  get hasGrid(): boolean {
    return this.setup.typed && this.setup.grid;
  }

  newRoom(): Room {
    const { typed, judged, ticking, kept, screened, partitioned } = this.setup;
    const schema = screened ? screenedSchema : plainSchema;
    const room: Room = this.room = new Room({
      schema: typed ? schema : undefined,
      actions,
      partition: partitioned ? "firm" : undefined,
      tags: () => ({ pass: "year" }),
      history: kept ? { keys: KEPT_KEYS, keep: KEEP } : undefined,
      identity: (auth) => (auth as { user?: string }).user,
      spectators: onlookerOf(this.setup),
      tickRate: ticking ? 20 : 0,
      interest: this.hasGrid ? grid({ key: "pos", cell: CELL }) : undefined,
      writes: judged
        ? ({ id, key, value }) => id !== "b" && value !== "m1" && !(key === "hp" && value === 3)
        : "anyone",
    }) as Room;
    this.open = true;
    room.on("close", () => this.open = false);
    room.model.create("clock", { hp: 0, firm: "all" });
    room.model.create(this.vault.id, { mesh: this.markers.text(), firm: "all" }, {
      zone: this.vault.zone,
    });
    const live = (handler: (...args: never[]) => unknown) => (...args: unknown[]) =>
      room === this.room ? handler(...args as never[]) : 0;
    room.on(
      "join",
      live((member: Member) => {
        const { id } = member;
        this.joins.push(id);
        tag(this, member, id * 7 + this.setup.seed);
        const hand = this.markers.text();
        room.model.create(`home-${id}`, { hand, pos: valueFor("pos", id), firm: "all" }, {
          owner: id,
        });
        this.weather(id, [id, id + 8]);
      }),
    );
    room.on(
      "leave",
      live((member: Member) => {
        const { onLeave } = this;
        this.onLeave = undefined;
        onLeave?.(member);
      }),
    );
    const hear = live((n: number, { id }: Member) => {
      const heard = this.heard.get(id) ?? [];
      assert(n > (heard.at(-1) ?? 0), `member ${id} sent ${n} after ${heard.at(-1)}`);
      assertEquals(room.model.get(`home-${id}`)!.get("mark"), n, "an event overtook a write");
      this.heard.set(id, [...heard, n]);
      if (n % 4 === 0) return new Promise((resolve) => this.platform.after(40, () => resolve(-n)));
      return n % 3 === 0 ? Promise.resolve(-n) : -n;
    });
    room.events.on("act", () => this.onActed());
    room.events.on("up", hear);
    room.requests.handle("ask", hear);
    return room;
  }

  /** Changes a member's garden, and returns its new date. */
  weather(member: number, steps: readonly number[]): number {
    const date = ++this.#date;
    setDate(this.room.model, member, date);
    for (const n of steps) tend(this.room.model, member, n, `day-${date}`, "hand");
    return date;
  }

  /** Like `valueFor`, but with a marker in it if the key can hold one. */
  markedValue(key: string, n: number): unknown {
    const { markers } = this;
    if (key === "bag") {
      return { ...valueFor(key, n) as object, map: { count: 1, notes: ["map", markers.text()] } };
    }
    if (key === "dir" && !this.setup.typed) {
      // A key travels apart from its values once it is part of a shape.
      return n % 3 === 0 ? { [markers.text()]: n } : { x: n % 2, note: markers.text() };
    }
    // Without a schema numbers have another encoding, and any key takes a string.
    if (key === "mesh" || key === "hand" || !this.setup.typed) return markers.text();
    if (key === "pos") return { ...valueFor(key, n) as object, y: markers.integer() * POS_STEP };
    if (key === "gold" || key === "fuel") return markers.integer() * GOLD_STEP;
    return key === "items"
      ? [...valueFor(key, n) as number[], markers.integer()]
      : valueFor(key, n);
  }

  /** In two runs of three, has most of what is watched lag, and now and then sets a budget. */
  lagFor(member: Member): LagOptions | undefined {
    const n = Math.imul(++this.#watches + this.setup.seed, 0x9e3779b1) >>> 16;
    if (this.setup.seed % 3 === 0 || n % 3 === 0) return undefined;
    this.laggers.add(member.id);
    if (n % 5 === 0) member.budget = n % 2 ? 500 : undefined;
    return { every: [0, 60, 900, 900][n >> 4 & 3], priority: 1 + (n >> 6 & 1) };
  }

  /** Has a member watch those of `ZONES` whose bit is set. */
  watch(member: Member, bits: number): void {
    const zones = ZONES.filter((zone, i) => zone !== undefined && bits >> i & 1) as string[];
    const { model } = this.room, id = `watch-${member.id}`;
    member.watch(zones.map((zone) => {
      const lag = this.lagFor(member);
      return lag ? { zone, ...lag } : zone;
    }));
    (model.get(id) ?? model.create(id, {}, { zone: this.vault.zone })).set("mesh", zones.join(" "));
  }

  announce(to: number | undefined, immediate: boolean): void {
    const n = ++this.#clock;
    this.room.model.set("clock", "hp", n);
    for (const id of [...this.room.members.keys(), ONLOOKER]) {
      if (to === undefined || to === id) this.said.set(id, [...this.said.get(id) ?? [], n]);
    }
    this.room.events.emit("down", n, { to, immediate });
  }

  /** What a member's mirror must hold, worked out with none of the room's own machinery. */
  visibleTo(id: number): Record<string, unknown> {
    const objects = [...this.room.model];
    const zones = new Set<string | undefined>([undefined, ...watchedBy(this.room, id)]);
    for (const object of this.hasGrid ? objects : []) {
      if (object.owner !== id || object.get("pos") === undefined) continue;
      const [column, row] = object.zone!.split(",").map(Number);
      for (let i = 0; i < 9; i++) zones.add(`${column + i % 3 - 1},${row + Math.floor(i / 3) - 1}`);
    }
    const outlook = new Outlook(this, this.room, id);
    const seen = objects.filter((object) =>
      object.owner === id ||
      (outlook.admits(object) && (zones.has(object.zone) || outlook.covers(object.zone)))
    );
    return picture(
      seen,
      (object) => KEYS.filter((key) => object.owner !== id && !outlook.reads(object, key)),
    );
  }
}

export function picture(
  objects: Iterable<ModelObject>,
  hidden = (_: ModelObject): string[] => [],
): Record<string, unknown> {
  return Object.fromEntries([...objects].map((object) => {
    const props = object.toJSON();
    for (const key of hidden(object)) delete props[key];
    const order = typeof props.bag === "object" && Object.keys(props.bag!);
    return [object.id, { owner: object.owner, zone: object.zone, props, order }];
  }));
}
