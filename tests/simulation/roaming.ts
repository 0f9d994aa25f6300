// A crowded street of ten cells in which much happens in every tick: objects cross borders as those
// come into sight, begin to lag or go, for clients that fall behind. After a calm, every mirror holds
// just what its member may see.
import { assertEquals } from "@std/assert";
import {
  type Client,
  defineActions,
  defineSchema,
  grid,
  type Member,
  type ModelObject,
  Room,
  t,
} from "../../mod.ts";
import { World } from "../support/world.ts";
import { Shadow } from "./player.ts";

const CELL = 10, CELLS = 10, OBJECTS = 12;

const schema = defineSchema({
  properties: {
    // What has a step travels as differences, so one that is applied twice stays wrong.
    pos: t.vec2({ step: 1 }),
    fuel: t.float64({ step: 1, audience: "team" }),
    hand: t.float64({ step: 1, private: true }),
    bag: t.map(t.int()),
    firm: t.string(),
    team: t.string(),
    noise: t.string(),
  },
  events: { shove: t.record({ id: t.string(), by: t.int() }) },
});
type Street = typeof schema;

function move(object: ModelObject<Street>, by: number): void {
  const x = Math.max(0, Math.min(CELL * CELLS - 1, object.get("pos")!.x + by));
  object.set("pos", { x, y: 5 });
}

/** The step comes to rest by itself, so that a calm is one. */
function actionsOf(steps: boolean) {
  return defineActions(schema, {
    shove: {
      run({ id, by }, { model }) {
        const object = model.get(id);
        if (object === undefined) return false;
        move(object, by);
        object.setItem("bag", "d", by + 21);
      },
    },
  }, {
    step: steps
      ? {
        rate: 30,
        run({ model }) {
          for (const object of model) {
            const left = object.get("bag")?.d ?? 0;
            if (left % 10 === 0) continue;
            object.setItem("bag", "d", left - 1);
            move(object, left % 20 < 10 ? 3 : -3);
          }
        },
      }
      : undefined,
  });
}

interface Walker {
  readonly shadow: Shadow;
  readonly client: Client<Street>;
  readonly member: Member;
  /** The columns of its area, and of the zones that it watches by name. */
  area: number[];
  named: number[];
  firms: string[];
  team: string;
}

const columnOf = ({ zone }: ModelObject<Street>) => parseInt(zone!);

class Roaming {
  readonly world: World;
  readonly room: Room<Street>;
  readonly #actions: ReturnType<typeof actionsOf>;
  readonly walkers: Walker[] = [];

  constructor(seed: number) {
    this.world = new World(seed);
    const actions = this.#actions = actionsOf(this.below(3) === 0);
    const interest = grid({ key: "pos", cell: CELL });
    this.room = new Room({ schema, actions, interest, partition: "firm", writes: "anyone" });
  }

  below(count: number): number {
    return Math.floor(this.world.net.random() * count);
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  async join(): Promise<void> {
    const client = await this.world.join({
      schema,
      actions: this.#actions,
      latency: this.pick([0, 20, 60]),
    });
    const member = this.room.members.get(client.id)!;
    const walker = {
      client,
      member,
      shadow: new Shadow(),
      area: [],
      named: [],
      firms: [],
      team: "",
    };
    client.model.addListener(walker.shadow);
    this.walkers.push(walker);
    this.#tag(walker);
    this.#watchArea(walker);
  }

  create(id: string, owner?: number): void {
    const pos = { x: this.below(CELL * CELLS), y: 5 }, bag = { a: 0, b: 0, c: 0, d: 0 };
    const labels = { firm: this.pick([..."aaab"]), team: this.pick([..."xy"]) };
    this.room.model.create(id, { pos, bag, fuel: 500, hand: 500, ...labels }, { owner });
  }

  #lag() {
    return this.pick([undefined, { every: 0 }, { every: 100 }, { every: 400 }]);
  }

  #tag(walker: Walker): void {
    const firm = walker.firms = this.pick([["a"], ["a", "b"], ["b"]]);
    walker.member.tags = { firm, team: walker.team = this.pick([..."xy"]) };
  }

  #watchArea(walker: Walker): void {
    const first = this.below(4), length = this.pick([0, 3, 7, 10]);
    const area = { x: first * CELL + 5, y: 5, width: (length - 1) * CELL, height: 0 };
    walker.area = Array.from({ length }, (_, i) => first + i);
    walker.member.watchArea(length > 0 ? area : undefined, this.#lag());
  }

  #watch(walker: Walker): void {
    walker.named = Array.from({ length: this.below(4) }, () => this.below(CELLS));
    walker.member.watch(walker.named.map((column) => {
      const zone = `${column},0`, lag = this.#lag();
      return lag ? { zone, ...lag } : zone;
    }));
  }

  #stir(object: ModelObject<Street>): void {
    const { id, owner } = object, reach = owner === undefined ? 8 : 20;
    if (this.below(2) === 0) move(object, this.below(2 * reach + 1) - reach);
    const changes = [
      () => object.set("fuel", this.below(1000)),
      () => object.delete("fuel"),
      () => object.set("hand", this.below(1000)),
      () => object.setItem("bag", this.pick([..."abcd"]), this.below(1000)),
      () => object.set("team", this.pick([..."xy"])),
      () => object.set("firm", this.pick([..."aaab"])),
      () => object.owner = this.below(6) === 0 ? this.pick(this.walkers).member.id : undefined,
      () => (this.room.model.destroy(id), this.create(id, owner)),
    ];
    changes[this.below(5 * changes.length)]?.();
  }

  #disturb(walker: Walker): void {
    const { link } = this.world.path(walker.client);
    const changes = [
      () => this.#tag(walker),
      () => this.#watchArea(walker),
      () => this.#watch(walker),
      () => link.stall("down"),
      () => link.release("down"),
      () => link.release("down"),
      () => this.below(4) === 0 && link.cut(),
      // It fails if the client has closed, which `calm` reports.
      () => walker.client.sync().catch(() => {}),
    ];
    changes[this.below(5 * changes.length)]?.();
  }

  /** A client writes to what it sees, which may lag, or be gone. */
  #act({ client }: Walker): void {
    const object = client.model.get(`${this.below(OBJECTS)}`), by = this.below(41) - 20;
    if (object === undefined || client.status === "closed") return;
    this.pick([
      () => client.events.emit("shove", { id: object.id, by }),
      () => move(object, by),
      () => object.setItem("bag", "b", by),
    ])();
  }

  async tick(): Promise<void> {
    const { room, room: { model } } = this;
    for (let i = 0; i < OBJECTS; i++) this.#stir(model.get(`${i}`)!);
    for (const walker of this.walkers) {
      this.#disturb(walker);
      this.#act(walker);
    }
    // So that a stalled link soon has more than `backlogBytes`.
    for (const firm of "ab") model.set(firm, "noise", `${this.below(10)}`.repeat(15_000));
    if (this.below(8) === 0) room.flush();
    else await this.world.net.advance(35);
  }

  async calm(): Promise<void> {
    for (const { client } of this.walkers) this.world.path(client).link.release("down");
    await this.world.net.advance(4000);
    for (const walker of this.walkers) {
      const { client } = walker;
      const held = [...client.model].map((object) => [object.id, object.zone, object.toJSON()]);
      assertEquals([client.status, held.sort()], ["connected", this.#sightOf(walker).sort()]);
      walker.shadow.assertMatches(client.model);
    }
  }

  #sightOf({ member: { id }, area, named, firms, team }: Walker): unknown[] {
    const all = [...this.room.model], own = all.filter(({ owner }) => owner === id);
    const columns = [...area, ...named, ...own.map(columnOf).flatMap((n) => [n - 1, n, n + 1])];
    return all.flatMap((object) => {
      const values = object.toJSON(), { zone } = object;
      if (object.owner !== id) {
        if (!firms.includes(values.firm!)) return [];
        if (zone !== undefined && !columns.includes(columnOf(object))) return [];
        delete values.hand;
        if (values.team !== team) delete values.fuel;
      }
      return [[object.id, zone, values]];
    });
  }
}

export async function roam(seed: number): Promise<void> {
  const run = new Roaming(seed);
  await using world = run.world;
  await world.serve(run.room, { limits: { backlogBytes: 65_536 }, timeout: 60_000 });
  for (const firm of "ab") run.room.model.create(firm, { firm });
  for (let i = 0; i < 2; i++) await run.join();
  for (let i = 0; i < OBJECTS; i++) run.create(`${i}`, run.walkers[i]?.member.id);
  for (let round = 0; round < 3; round++) {
    for (let left = 40; left > 0; left--) await run.tick();
    await run.calm();
  }
}
