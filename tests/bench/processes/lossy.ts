// Plays ticks and actions over QUIC through a relay, with datagram copies and without. Each link has
// a room, a relay and a client of its own, and all run side by side.
import { defineSchema, Room, serve, t } from "../../../mod.ts";
import { openClient } from "../../../src/connect/open.ts";
import { parseUrl } from "../../../src/transport/address.ts";
import { dialQuic } from "../../../src/transport/quic/quic.ts";
import { ca, cert, key } from "../../support/certificates.ts";
import { type Path, UdpRelay } from "../../support/udp_relay.ts";
import { PATIENT, until } from "../../support/wait.ts";

const RATE = 30, ONE_WAY = 50, LATE = 100, FREEZE = 50;
/** What a tick holds besides its padding, in bytes. */
const TICK_HEAD = 16;

const schema = defineSchema({
  events: { tick: t.bytes(), action: t.bytes() },
});

/** The bytes of a tick, the path, and the seed of its losses. */
export type Case = [size: number, path: Path, seed: number];

export interface Outcome {
  /** The percentages that came over `LATE` ms after the path's own delay. */
  readonly ticks: number;
  readonly actions: number;
  /** On the wire in both directions, for each tick. */
  readonly bytes: number;
}

/** When this process did not run, as on a busy machine. That says nothing about the link. */
const freezes: [from: number, to: number][] = [];
let ranAt = performance.now();
Deno.unrefTimer(
  +setInterval(() => {
    const now = performance.now();
    if (now - ranAt > FREEZE) freezes.push([ranAt, now]);
    ranAt = now;
  }, 10),
);

/** Numbers messages, and times them from their sending. Throws unless each comes once, in order. */
class Flow {
  readonly #sentAt: number[] = [];
  readonly #delays: number[] = [];

  get done(): boolean {
    return this.#delays.length === this.#sentAt.length;
  }

  /** Leaves out what a freeze could have made late, whether it did or not. */
  get late(): number {
    const counted = this.#delays.filter((_, i) =>
      !freezes.some(([from, to]) => this.#sentAt[i] > from - ONE_WAY - LATE && this.#sentAt[i] < to)
    );
    if (counted.length === 0) return 100;
    return 100 * counted.filter((delay) => delay > ONE_WAY + LATE).length / counted.length;
  }

  next(size: number): Uint8Array {
    const bytes = new Uint8Array(size).fill(this.#sentAt.length);
    this.#sentAt.push(performance.now());
    return bytes;
  }

  take(bytes: Uint8Array): void {
    const index = this.#delays.length;
    if (bytes.some((byte) => byte !== index % 256)) {
      throw new Error(`Message ${index} is damaged or out of order`);
    }
    this.#delays.push(performance.now() - this.#sentAt[index]);
  }
}

/** Connects one link. The function returned plays it for `seconds`. */
async function prepare(size: number, path: Path, copies: boolean, seed: number) {
  const errors: unknown[] = [];
  const logger = { error: (_: string, error: unknown) => errors.push(error) };
  const room = new Room({ schema, tickRate: 0 });
  const server = await serve(room, { port: 0, quic: { cert, key }, logger });
  const relay = new UdpRelay(server.port, { delay: ONE_WAY }, seed);
  const dial = dialQuic(parseUrl(relay.url), { ca: [ca], copies });
  const options = { ...PATIENT, schema, logger, reconnect: false };
  const client = await openClient([{ url: relay.url, room: "", dial }], options);
  const [ticks, actions] = [new Flow(), new Flow()];
  client.events.on("tick", (bytes) => ticks.take(bytes));
  room.events.on("action", (bytes) => actions.take(bytes));

  return async (seconds: number): Promise<Outcome> => {
    // The cases, and the two sides of each, are spread over a tick's time.
    let start = performance.now() + (seed * 7 + Number(copies) * 3) % (1000 / RATE);
    const at = (tick: number) =>
      new Promise((resolve) =>
        setTimeout(resolve, Math.max(0, start + tick * 1000 / RATE - performance.now()))
      );
    const sent = () => relay.up.bytes + relay.down.bytes;
    const before = sent();
    Object.assign(relay.path, path);
    let tick = 0;
    for (const end = start + seconds * 1000; tick === 0 || performance.now() < end; tick++) {
      // Like a room's own ticks, these make up for no freeze.
      start = Math.max(start, performance.now() - tick * 1000 / RATE);
      await at(tick);
      room.events.emit("tick", ticks.next(size - TICK_HEAD));
      room.flush();
      await at(tick + 0.5);
      client.events.emit("action", actions.next(8));
    }
    const bytes = (sent() - before) / tick;
    await until(() => errors.length > 0 || ticks.done && actions.done, "the last messages");
    if (errors.length > 0) throw errors[0];
    return { ticks: ticks.late, actions: actions.late, bytes };
  };
}

export async function play(cases: Case[], seconds: number): Promise<[on: Outcome, off: Outcome][]> {
  const pairs = await Promise.all(
    cases.map(([size, path, seed]) =>
      Promise.all([true, false].map((copies) => prepare(size, path, copies, seed)))
    ),
  );
  return await Promise.all(pairs.map(([on, off]) => Promise.all([on(seconds), off(seconds)])));
}
