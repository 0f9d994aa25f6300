import type { Store } from "../../mod.ts";
import type { VirtualNetwork } from "../support/virtual.ts";

/** Storage that outlives servers. Writes take time, and a crash can fall on either side of one. */
export class Disk {
  #records: Uint8Array[] = [];
  #generation = 0;

  constructor(readonly net: VirtualNetwork) {}

  /** From now on the running server stores nothing more, whatever it is told. */
  crash(): void {
    this.#generation++;
  }

  store(): Store {
    const generation = this.#generation;
    const pause = () =>
      new Promise<void>((resolve) => this.net.platform.after(this.net.random() * 20, resolve));
    const write = async (change: () => void) => {
      await pause();
      if (generation === this.#generation) change();
      await pause();
    };
    const log = {
      read: () => Promise.resolve([...this.#records]),
      append: (record: Uint8Array) => write(() => this.#records.push(record.slice())),
      replace: (record: Uint8Array) => write(() => this.#records = [record.slice()]),
      close: () => Promise.resolve(),
    };
    return {
      start: () => Promise.resolve(),
      has: () => Promise.resolve(this.#records.length > 0),
      open: () => Promise.resolve(log),
      rooms: () => Promise.resolve([]),
      close: () => Promise.resolve(),
    };
  }
}
