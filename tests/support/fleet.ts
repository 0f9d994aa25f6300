// Vehicles that drive over a map, and how old a client's picture of them is.
import { type Client, defineSchema, type ModelObject, Room, t } from "../../mod.ts";
import { VirtualClock } from "../../src/testing/virtual_clock.ts";

/** 256 kbit/s, in bytes a second. */
export const NARROW = 32_000;

export const schema = defineSchema({
  properties: { pos: t.vec2({ step: 1 }) },
  events: { alarm: t.float64() },
});

/** Each moves twice a second, by up to 15 m along each axis, on a map of 100 by 100 km. */
export class Fleet {
  readonly room = new Room({ schema });
  /** The oldest that an event has been as it arrived, in ms. */
  worstEvent = 0;
  readonly #vehicles: ModelObject<typeof schema>[];
  /** For each vehicle: when it left each place. */
  readonly #left: Map<number, number>[];
  readonly #stop: () => void;

  constructor(count: number, zone?: string) {
    const { room } = this, chance = new VirtualClock(1);
    const between = (least: number, most: number) =>
      least + Math.floor(chance.random() * (most - least + 1));
    this.#vehicles = Array.from({ length: count }, (_, i) => {
      const pos = { x: between(0, 100_000), y: between(0, 100_000) };
      return room.model.create(`vehicle-${i}`, { pos }, { zone });
    });
    this.#left = this.#vehicles.map(() => new Map());
    let ticks = 0;
    this.#stop = room.on("tick", () => {
      const { now } = room;
      // Each tick has a fifteenth of them, as reports trickle in.
      for (let i = ticks++ % 15; i < count; i += 15) {
        const { x, y } = this.#vehicles[i].get("pos")!;
        // None turns back along x, so x tells which of its places a client shows.
        this.#vehicles[i].set("pos", { x: x + between(1, 15), y: y + between(-15, 15) });
        this.#left[i].set(x, now);
      }
      if (ticks % 3 === 0) room.events.emit("alarm", now);
    });
  }

  listen(client: Client<typeof schema>): void {
    client.events.on("alarm", (sent) => {
      this.worstEvent = Math.max(this.worstEvent, this.room.now - sent);
    });
  }

  /** For how many ms the most outdated of the places that a client shows has been so. */
  worstVehicle({ model }: Client<typeof schema>): number {
    const { now } = this.room;
    return this.#vehicles.reduce((worst, { id }, i) => {
      const left = this.#left[i].get(model.get(id)!.get("pos")!.x) ?? now;
      return Math.max(worst, now - left);
    }, 0);
  }

  stop(): void {
    this.#stop();
  }
}
