// Takes an errand to the server that has its room, and brings back the outcome.
import type { Platform } from "../../base/platform.ts";
import type { Exchange } from "../../journal/bus.ts";
import { defined, pack, unpack } from "../../room/storage/ledger.ts";
import type { Errand, Outcome } from "./errands.ts";

/** What travels between servers. The bytes are in base64. */
type Word = { id: number; errand: string } | { id: number; outcome: string } | { look: string[] };

interface Listener {
  /** Never rejects. */
  run(errand: Errand): Promise<Outcome>;
  /** A server that has closed left events waiting in this room. */
  look(room: string): void;
}

function toText(fields: object): string {
  const bytes = pack(defined(fields));
  let text = "";
  for (let at = 0; at < bytes.length; at += 4096) {
    text += String.fromCharCode(...bytes.subarray(at, at + 4096));
  }
  return btoa(text);
}

function fromText<Value>(text: string): Value {
  const plain = atob(text), bytes = new Uint8Array(plain.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = plain.charCodeAt(at);
  return unpack(bytes);
}

export class Switchboard {
  readonly #platform: Platform;
  readonly #listener: Listener;
  readonly #waits = new Map<number, (outcome?: Outcome) => void>();
  #exchange: Exchange | undefined;
  #asked = 0;
  #stopped = false;

  constructor(platform: Platform, listener: Listener) {
    this.#platform = platform;
    this.#listener = listener;
  }

  start(exchange: Exchange | undefined): void {
    this.#exchange = exchange;
    exchange?.bus.listen({ heard: (from, word) => this.#heard(from, word as Word), asked() {} });
  }

  #heard(from: string, word: Word): void {
    if ("look" in word) return word.look.forEach((room) => this.#listener.look(room));
    const { id } = word;
    if ("outcome" in word) return this.#waits.get(id)?.(fromText(word.outcome));
    this.#listener.run(fromText(word.errand))
      .then((outcome) => this.#exchange!.bus.send({ id, outcome: toText(outcome) }, from));
  }

  /** Gives `undefined` if another server was asked and is silent for `patience` ms. Never rejects. */
  async ask(errand: Errand, patience: number): Promise<Outcome | undefined> {
    let node: string | undefined;
    try {
      node = await this.#exchange?.locate(errand.to);
    } catch {
      return {};
    }
    if (this.#stopped) return {};
    if (node === undefined) return await this.#listener.run(errand);
    const id = ++this.#asked;
    return await new Promise((resolve) => {
      const end = (outcome?: Outcome): void => {
        cancel();
        this.#waits.delete(id);
        resolve(outcome);
      };
      const cancel = this.#platform.after(patience, end);
      this.#waits.set(id, end);
      this.#exchange!.bus.send({ id, errand: toText(errand) }, node);
    });
  }

  /** `rooms` are closed and have events waiting, which other servers are to carry on with. */
  stop(rooms: string[]): void {
    this.#stopped = true;
    for (const end of this.#waits.values()) end();
    if (rooms.length > 0) this.#exchange?.bus.send({ look: rooms });
  }
}
