// A user of the crossed simulation, with the checks that hold for its client at every moment.
import { Buffer } from "node:buffer";
import { assert, assertEquals, assertGreaterOrEqual } from "@std/assert";
import type { Client, ModelObject } from "../../mod.ts";
import type { VirtualPair } from "../support/virtual.ts";
import { Shadow } from "./player.ts";
import { teamOf, zoneAt } from "./realm.ts";

/** Throws if `bytes` hold a hidden text that names neither `user` nor its team in a room. */
export function assertKeepsSecrets(
  bytes: Uint8Array,
  teamIn: (room: string) => string,
  user?: string,
): void {
  const text = Buffer.from(bytes).toString("latin1");
  for (const [, readers, name, team] of text.matchAll(/\xc2\xab(([\w/-]+) ?(\w*))\xc2\xbb/g)) {
    assert(team ? teamIn(name) === team : name === user, `${user} was sent «${readers}»`);
  }
}

export class Traveller {
  /** Unset while it waits in the queue. */
  client: Client | undefined;
  readonly patience = new AbortController();
  /** Whether it has met a restart, or a cut while it may have been on its way in. */
  disturbed = false;
  readonly links: VirtualPair[] = [];
  readonly shadow = new Shadow();
  /** Its presses, and those that a room has run. */
  readonly sent: number[] = [];
  readonly ran: number[] = [];
  /** The presses that it had sent when it last heard of a transfer or a loss. */
  excused = 0;
  transfers = 0;
  readonly heard: number[] = [];
  readonly #ages = new Map<ModelObject, number>();

  constructor(readonly user: string, readonly party: unknown, readonly released: boolean) {}

  seat(client: Client): void {
    this.client = client;
    client.model.addListener(this.shadow);
    client.events.on("news", (n) => {
      assert(n > (this.heard.at(-1) ?? 0), `${this.user} heard ${n} after ${this.heard.at(-1)}`);
      this.heard.push(n);
    });
    // A release tells only whether all was kept.
    client.on("reconnect", ({ lossless, messagesLost = !lossless }) => {
      if (messagesLost) this.excused = this.sent.length;
      if (!lossless) this.#ages.clear();
    });
    if (this.released) return;
    client.on("transfer", () => {
      this.transfers++;
      this.excused = this.sent.length;
    });
  }

  /** Each drone is whole, as it once was, and never goes back. One that lags is not predicted. */
  inspect(): void {
    const { model, room, id } = this.client!;
    this.shadow.assertMatches(model);
    assert(model.get(`cart-${id}`)?.owner === id, `${this.user} shows another room than ${room}`);
    for (const drone of model) {
      if (!drone.id.startsWith("drone")) continue;
      const read = (key: string) => this.released ? drone.get(key) : drone.confirmed(key);
      const age = read("age"), reads = read("team") === teamOf(this.user, room);
      const what = `${drone.id} for ${this.user}`;
      assertEquals(read("twin") + age, 0, `${what} is not whole`);
      if (read("fuel") !== undefined) assertEquals([reads, read("fuel")], [true, age * 3], what);
      assertGreaterOrEqual(age, this.#ages.get(drone) ?? 0, `${what} went back`);
      this.#ages.set(drone, age);
      assertEquals(drone.zone, zoneAt(drone.get("age")), `${what} is in the wrong zone`);
      if (zoneAt(age) === "far") {
        assertEquals(drone.get("age"), age, `${what} lags, but is predicted`);
      }
    }
  }

  checkSecrets(): void {
    for (const link of this.links) {
      assertKeepsSecrets(link.recorded("down"), (room) => teamOf(this.user, room), this.user);
    }
  }
}
