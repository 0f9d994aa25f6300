// The option `keep`: rooms that are open from the start and for good, on some server.
import { quote } from "../../base/text.ts";
import type { SharedStore } from "../../journal/store.ts";
import { RoomEnded } from "../../room/members/final_close.ts";
import { TemporaryRefusal } from "../admission/refusal.ts";
import type { Directory } from "../rooms/directory.ts";
import type { Settings } from "../settings.ts";

export class Keeper {
  readonly #names: Set<string>;
  readonly #directory: Pick<Directory, "open" | "opened">;
  readonly #store: SharedStore | undefined;
  readonly #settings: Settings;
  /** Those whose failure has been logged, and which have not opened since. */
  readonly #failing = new Set<string>();
  readonly #opening = new Set<string>();

  constructor(
    directory: Pick<Directory, "open" | "opened">,
    store: SharedStore | undefined,
    settings: Settings,
  ) {
    this.#names = new Set(settings.keep);
    this.#directory = directory;
    this.#store = store;
    this.#settings = settings;
  }

  /** Rejects if one cannot open. In a cluster another node may be in the way, so that is tried again. */
  async start(): Promise<void> {
    for (const name of this.#names) {
      await this.#open(name).catch((error) => {
        if (!this.#settings.clustered || error?.code !== "store-failed") throw error;
      });
    }
  }

  /** Opens those that have closed, or whose node has gone. */
  check(): void {
    for (const name of this.#names) {
      if (this.#opening.has(name) || this.#directory.opened(name)) continue;
      this.#opening.add(name);
      this.#open(name).catch((error) => {
        const passing = error instanceof TemporaryRefusal || error?.code === "store-failed";
        if (passing || this.#failing.has(name)) return;
        this.#failing.add(name);
        this.#settings.logger.error(`propwire: cannot keep the room ${quote(name)} open:`, error);
      }).finally(() => this.#opening.delete(name));
    }
  }

  async #open(name: string): Promise<void> {
    if (await this.#store?.route?.(name, true) !== undefined) return;
    try {
      if (await this.#directory.open(name)) return void this.#failing.delete(name);
    } catch (error) {
      if (!(error instanceof RoomEnded)) throw error;
      this.#names.delete(name);
      return this.#settings.warn(`propwire: cannot keep the room ${quote(name)}: it has ended`);
    }
    throw new TypeError(`Cannot keep the room ${quote(name)}: the room function gives none`);
  }
}
