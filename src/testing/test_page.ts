// What a browser's page is to a client: a line to the server, and a storage that outlives it.
import { AN_OBJECT, checkOptions } from "../base/options.ts";
import { show } from "../base/text.ts";
import { checkConnectOptions } from "../client/options.ts";
import type { Client, ConnectOptions, SeatStorage } from "../client/types.ts";
import { remembered } from "../connect/open.ts";
import { TestLine } from "./test_line.ts";
import type { TestConnectOptions } from "./types.ts";
import type { VirtualServer } from "./virtual_server.ts";

function memoryStorage(): SeatStorage {
  const items = new Map<string, string>();
  return {
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, text) => void items.set(key, text),
    removeItem: (key) => void items.delete(key),
  };
}

/** One load of a page, which has one client. */
export class TestPage {
  readonly #world: VirtualServer;
  readonly #room: string;
  readonly #options: ConnectOptions & { remember?: SeatStorage };
  #client: Client | undefined;
  readonly #line: TestLine;
  #unloaded = false;

  constructor(world: VirtualServer, given: TestConnectOptions) {
    checkOptions("connect", { options: given }, { options: AN_OBJECT });
    const { room = "", remember, ...options } = given;
    if (typeof room !== "string") {
      throw new TypeError(`connect expected room to be a name, received ${show(room)}`);
    }
    this.#world = world;
    this.#line = new TestLine(world);
    this.#room = room;
    this.#options = { ...options, remember: remember === true ? memoryStorage() : remember };
    checkConnectOptions(this.#options);
  }

  /** Connects, letting time pass until that has worked or failed, except while it is in a queue. */
  async load(): Promise<Client> {
    const clock = this.#world.net, storage = this.#options.remember;
    // The old client has yet to close, and must not forget the seat when it does.
    const remember: SeatStorage | undefined = storage && {
      getItem: (key) => storage.getItem(key),
      setItem: (key, text) => void (this.#unloaded || storage.setItem(key, text)),
      removeItem: (key) => void (this.#unloaded || storage.removeItem(key)),
    };
    const client = await this.#connect({ ...this.#options, remember });
    // Otherwise `await using` would wait for time that nothing moves.
    const leave = client.close.bind(client);
    client.close = () => clock.until(leave());
    return this.#client = client;
  }

  /** How long a queue takes is for the test to say, so time passes only on the way in and out. */
  async #connect(options: ConnectOptions): Promise<Client> {
    const clock = this.#world.net, { match, onQueue } = options;
    let queued = false, over = false;
    const move = async () => {
      queued = false;
      await clock.until(() => over || queued);
      // This client may have completed a match, which takes no time.
      if (!over) await clock.settle();
    };
    if (match) {
      options.onQueue = (status) => {
        queued = true;
        return onQueue?.(status);
      };
    }
    return await new Promise((resolve, reject) => {
      const dial = () => {
        const link = this.#line.dial();
        if (link && queued && !over) move().catch(reject);
        return link;
      };
      this.#world.openOver(dial, this.#room, options).then(resolve, reject).then(() => over = true);
      move().catch(reject);
    });
  }

  /** Drops its link, and refuses it another for `ms`. */
  cut(ms: number): void {
    this.#line.cut(ms);
  }

  /** Ends its client as a browser would, and gives the page that takes its place. */
  async unload(): Promise<TestPage> {
    const client = this.#client!;
    if (remembered.has(client)) {
      this.#unloaded = true;
      this.cut(Infinity);
    }
    await client.close();
    return new TestPage(this.#world, { ...this.#options, room: this.#room });
  }
}
