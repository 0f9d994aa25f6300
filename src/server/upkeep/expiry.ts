// Deletes the stored rooms that nobody has opened for a time.
import { quote } from "../../base/text.ts";
import { readLedger } from "../../journal/closed_ledger.ts";
import { ignoreDamage } from "../../journal/failure.ts";
import type { Store } from "../../journal/store.ts";
import { lasting } from "../../room/storage/ledger.ts";
import type { Directory } from "../rooms/directory.ts";
import type { Settings } from "../settings.ts";
import { pacer } from "./pace.ts";

/** A sweep asks the store about every room, so it comes ten times per `expire`, within these ms. */
const LEAST_PAUSE = 100, LONGEST_PAUSE = 6 * 3_600_000;

export class Expiry {
  readonly #age: number;
  readonly #store: Store;
  readonly #directory: Pick<Directory, "whileClosed">;
  readonly #settings: Settings;
  #cancelTimer: (() => void) | undefined;
  #sweeping: Promise<void> | undefined;
  #stopped = false;

  constructor(
    age: number,
    store: Store,
    directory: Pick<Directory, "whileClosed">,
    settings: Settings,
  ) {
    this.#age = age;
    this.#store = store;
    this.#directory = directory;
    this.#settings = settings;
  }

  /** The first sweep is at once, since a server may never run for as long as the pause. */
  start(pause = 0): void {
    const { platform, logger } = this.#settings;
    if (this.#stopped) return;
    this.#cancelTimer = platform.after(pause, () => {
      this.#sweeping = this.#sweep()
        .catch((error) => logger.error("propwire: cannot look for rooms to expire:", error))
        .then(() => this.start(Math.min(Math.max(this.#age / 10, LEAST_PAUSE), LONGEST_PAUSE)));
    });
  }

  async #sweep(): Promise<void> {
    const { platform, logger } = this.#settings, store = this.#store;
    if (store.problem !== undefined) return;
    const before = platform.date() - this.#age;
    const pace = pacer(platform);
    for (const { name } of await store.rooms()) {
      await pace();
      if (this.#stopped || store.problem !== undefined) return;
      try {
        const expired = await this.#directory.whileClosed(
          name,
          async () => !await this.#hasMessages(name) && await store.expireRoom!(name, before),
        );
        if (expired) logger.info?.(`room ${quote(name)}: expired`);
      } catch (error) {
        logger.error(`propwire: cannot expire the room ${quote(name)}:`, error);
      }
    }
  }

  /** A room stays until its messages to and from other rooms have arrived. */
  async #hasMessages(name: string): Promise<boolean> {
    const store = this.#store;
    return !!store.readRoom && !!lasting(await readLedger(store, name).catch(ignoreDamage));
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#cancelTimer?.();
    await this.#sweeping;
  }
}
