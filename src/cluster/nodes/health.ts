// Why a node cannot store, if it cannot. It looks by itself, since a node that says so gets no clients.
import { messageOf } from "../../base/errors.ts";
import { Overtaken } from "../logs/fence.ts";
import type { Layout } from "../nats/layout.ts";
import type { Lease } from "./lease.ts";
import { isFull, LEAST_BYTES } from "./space.ts";
import { rollUpHeaders } from "../nats/stream.ts";

const LOOKS_PER_LEASE = 5;

export class Health {
  readonly #layout: Layout;
  readonly #lease: Lease;
  #failed: { message: string; until: number } | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #stopped = false;

  constructor(layout: Layout, lease: Lease) {
    this.#layout = layout;
    this.#lease = lease;
  }

  get problem(): string | undefined {
    const { broker, lost, space } = this.#layout, failed = this.#failed;
    if (!broker.connected) return "NATS is unreachable";
    return lost ?? this.#lease.problem ?? space.refused?.error.message ??
      (failed && performance.now() < failed.until ? failed.message : undefined);
  }

  /** A record has been stored, or has failed. A failure counts until writes work or stop. */
  wrote(error: unknown): void {
    const { space, settings } = this.#layout;
    if (error === undefined) space.refused = undefined;
    const passed = error === undefined || error instanceof Overtaken || isFull(error);
    this.#failed = passed || !this.#lease.held
      ? undefined
      : { message: messageOf(error), until: performance.now() + settings.lease };
  }

  start(): void {
    if (this.#stopped) return;
    // What fails here is noted where it belongs, or else is for the lease to notice.
    const look = () => this.#look().catch(() => {}).then(() => this.start());
    this.#timer = setTimeout(look, this.#layout.settings.lease / LOOKS_PER_LEASE);
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  async #look(): Promise<void> {
    const layout = this.#layout, { broker, rooms, space } = layout;
    if (!broker.connected) return;
    await layout.verify();
    await space.measure();
    if (!space.refused) return;
    // Only a write shows whether an account or a server has space again.
    const probe = new Uint8Array(Math.max(space.refused.bytes, LEAST_BYTES));
    const headers = rollUpHeaders();
    const seq = await rooms.put(layout.subject("cluster", "probe"), probe, { headers });
    space.refused = undefined;
    await rooms.remove(seq);
  }
}
