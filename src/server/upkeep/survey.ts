// Walks the stored rooms that may be closed, in the background: when a server starts, and in a
// cluster whenever another node may have left rooms behind.
import type { Store } from "../../journal/store.ts";
import type { Settings } from "../settings.ts";
import { pacer } from "./pace.ts";

/** The longest that clients wait for a walk, in ms. */
const PATIENCE = 3000;
/** The pause after a walk that failed, and between those that keep up with a cluster, in ms. */
const RETRY = 10_000, PERIOD = 600_000;
/** A walk is followed by a rest this many times as long. */
const REST = 10;
/** How many rooms are read at once from a store that is across a network. */
const IN_FLIGHT = 8;

export class Survey {
  /** Resolves when the walk that was last requested has ended, or has taken too long to wait for. */
  settled: Promise<void> = Promise.resolve();
  readonly #store: Store;
  readonly #settings: Settings;
  readonly #visit: (name: string) => Promise<void>;
  /** Each ends a wait for the next walk. */
  readonly #waits: (() => void)[] = [];
  #walking: Promise<void> | undefined;
  #restsUntil = -Infinity;
  /** When the next walk is wanted. */
  #wantedAt = Infinity;
  #cancelTimer: (() => void) | undefined;
  #periodic = false;
  #stopped = false;

  /** `visit` never rejects. */
  constructor(store: Store, settings: Settings, visit: (name: string) => Promise<void>) {
    this.#store = store;
    this.#settings = settings;
    this.#visit = visit;
  }

  /** Has a walk begin as soon as it may. */
  request(): void {
    if (this.#stopped || this.#waits.length > 0) return;
    this.settled = new Promise((resolve) => {
      this.#waits.push(resolve, this.#settings.platform.after(PATIENCE, resolve));
    });
    this.#schedule(0);
  }

  #schedule(ms: number): void {
    const { platform } = this.#settings, now = platform.now();
    this.#wantedAt = Math.min(this.#wantedAt, now + ms);
    this.#cancelTimer?.();
    if (this.#stopped || this.#walking || this.#wantedAt === Infinity) return;
    const wait = Math.max(this.#wantedAt, this.#restsUntil) - now;
    if (wait > 0) this.#cancelTimer = platform.after(wait, () => this.#schedule(Infinity));
    else this.#begin();
  }

  /** In a cluster, walks now and then from here on: a node may die and never be replaced. */
  keepUp(): void {
    if (this.#periodic || !this.#settings.clustered) return;
    this.#periodic = true;
    this.#schedule(PERIOD);
  }

  #begin(): void {
    const { platform } = this.#settings, start = platform.now();
    const waits = this.#waits.splice(0);
    this.#wantedAt = Infinity;
    // A store that fails is reported by those who cannot do without it.
    this.#walking = this.#walk().then(() => this.#periodic ? PERIOD : Infinity, () => RETRY)
      .then((pause) => {
        for (const end of waits) end();
        this.#walking = undefined;
        this.#restsUntil = platform.now() + REST * (platform.now() - start);
        this.#schedule(pause);
      });
  }

  async #walk(): Promise<void> {
    const { platform, clustered } = this.#settings;
    const pace = pacer(platform);
    const closed = (await this.#store.rooms()).filter(({ members }) => members === 0).values();
    await Promise.all(Array.from({ length: clustered ? IN_FLIGHT : 1 }, async () => {
      for (const { name } of closed) {
        await pace();
        if (this.#stopped) return;
        await this.#visit(name);
      }
    }));
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#cancelTimer?.();
    for (const end of this.#waits.splice(0)) end();
    await this.#walking;
  }
}
