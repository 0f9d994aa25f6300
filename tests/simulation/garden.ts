// Each member has a garden: stones that it owns, and that only it and the server change. The server
// dates its own changes, so a client knows all that its actions read, and must predict them exactly.
import { assertNotEquals } from "@std/assert";
import type { Client, Model, ModelObject } from "../../mod.ts";
import type { Platform } from "../../src/base/platform.ts";
import { writeItem } from "./items.ts";

/** The object whose `hp` is the date of the server's last change. */
const plotOf = (member: number) => `plot-${member}`;

const isStone = (id: string, member: number) => id.startsWith(`stone-${member}-`);

/** Whether an object is part of any garden. None holds a marker. */
export function inGarden({ id }: ModelObject): boolean {
  return id.startsWith("stone-") || id.startsWith("plot-");
}

export function dateOf(model: Model, member: number): number {
  return model.get(plotOf(member))!.get("hp") as number;
}

/** Call in the tick in which the server changes a garden. No date may be used twice. */
export function setDate(model: Model, member: number, date: number): void {
  const id = plotOf(member);
  (model.get(id) ?? model.create(id, {}, { owner: member })).set("hp", date);
}

/**
 * Makes the change that `n` picks. `id` names a new stone, and `forced` is the key that it may force.
 * The server and actions force different ones: a client cannot tell two forces in one tick from one.
 */
export function tend(
  model: Model,
  owner: number,
  n: number,
  id?: string,
  forced?: "gold" | "hand",
): void {
  const kinds = [`gem-${owner}`, `rock-${owner}`], mesh = kinds[n >> 2 & 1];
  const first = () => {
    const found = model.query(n & 64 ? { where: { mesh } } : { owner, where: { mesh } });
    return [...found].sort((a, b) => a.id < b.id ? -1 : 1)[0];
  };
  const name = `stone-${owner}-${id !== undefined && n % 11 === 0 ? id : n >> 3 & 1}`;
  const stone = (n & 128 ? first() : undefined) ?? model.get(name);
  if (stone === undefined) return void model.create(name, { mesh, hand: `h${n}` }, { owner });
  const other = () => model.get(`stone-${owner}-${n >> 4 & 1}`);
  const gold = (amount: unknown) => stone.set("gold", (amount as number ?? 0) % 1000 + 0.5);
  [
    () => stone.set("mesh", kinds[n >> 5 & 1]),
    () => stone.set("mesh", kinds[n >> 5 & 1]),
    () => gold(stone.get("gold")),
    () => gold(model.query({ where: { mesh }, has: n & 32 ? ["hand"] : [] }).size),
    () => gold(other()?.getItem("trail", 0)),
    () => n & 32 ? stone.delete("hand") : stone.set("hand", `h${n}`),
    () => stone.set("pos", { x: n % 50 - 10.253, y: 0, z: n % 7 * 4 }),
    () => forced === undefined ? gold(n) : stone.force(forced, forced === "gold" ? n : `h${n}`),
    () => model.destroy(stone.id),
    () => stone.set("trail", [...other()?.get("trail") as number[] ?? [], n].slice(-4)),
    () => writeItem(stone, n),
    () => writeItem(stone, n >> 1),
    () => writeItem(stone, n >> 2),
  ][n % 13]();
}

/** Fails if a client's garden changes other than as it acts, or in a tick with a new date. */
export class Forecast {
  #acting = false;

  constructor(client: Client, platform: Platform) {
    const { model, id: member } = client;
    let settled = dateOf(model, member), repairs = 0;
    // What a crash takes had been answered, so it is sent again but not predicted again. And any
    // restart forgets which writes a force has overruled.
    client.on("reconnect", ({ lossless }) => {
      if (lossless) return;
      repairs++;
      client.sync().then(() => repairs--, () => {});
    });
    const hear = (object: ModelObject, what: string) => {
      if (object.id === plotOf(member)) {
        // If more bytes came with the tick, its replay is put off by a timer of 0 ms.
        const date = object.get("hp") as number;
        queueMicrotask(() => platform.after(0, () => settled = date));
      } else if (isStone(object.id, member) && !this.#acting && repairs === 0) {
        assertNotEquals(dateOf(model, member), settled, `${what} of ${object.id} was mispredicted`);
      }
    };
    // A new listener first hears of what is there.
    this.during(() =>
      model.addListener({
        objectCreated: (object) => hear(object, "the creation"),
        objectDestroyed: (object) => hear(object, "the end"),
        // A client does not know its tags, and so not the partition of what it creates.
        propertyChanged: (object, key) => void (key === "firm" || hear(object, `the ${key}`)),
      })
    );
  }

  /** Runs the client's own change. */
  during(change: () => void): void {
    this.#acting = true;
    change();
    this.#acting = false;
  }
}
