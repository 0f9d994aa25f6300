import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { PropwireError } from "../../src/base/errors.ts";
import { natsStore, type NatsStoreOptions } from "../../src/cluster/mod.ts";
import type { RoomListing, RoomLog, SharedStore } from "../../src/journal/store.ts";

let made = 0;

/** A started store with no server around it. Nothing dials the address that it advertises. */
export class Bare {
  readonly url: string;
  readonly store: SharedStore;
  /** What the store is told is open. */
  readonly listed: RoomListing[] = [];
  readonly losses: PropwireError[] = [];

  constructor(servers: string | string[], options: Partial<NatsStoreOptions> = {}) {
    this.url = options.advertise ?? `tcp://127.0.0.1:${++made}`;
    this.store = natsStore({ servers, advertise: this.url, ...options });
  }

  async start(): Promise<this> {
    await this.store.start(() => this.listed);
    return this;
  }

  async open(room: string): Promise<{ log: RoomLog; records: Uint8Array[] }> {
    const log = await this.store.open(room, (error) => this.losses.push(error));
    return { log, records: await log.read() };
  }

  /** Where a client that arrives here ends up. */
  async route(room: string, forwarded = false): Promise<string> {
    return await this.store.route!(room, forwarded) ?? this.url;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.store.close();
  }
}

export async function assertFails(action: () => Promise<unknown>, message: RegExp): Promise<void> {
  const error = await assertRejects(action, PropwireError);
  assertEquals(error.code, "store-failed");
  assertMatch(error.message, message);
}
