// Remote messages for one stay of a room on a server. Its parts are made when they are first needed.
import { PropwireError } from "../../base/errors.ts";
import type { Limits } from "../../base/limits.ts";
import { toHex } from "../../base/text.ts";
import type { RoomCore } from "../../room/core.ts";
import { type Carrier, notOpen } from "../../room/remote/port.ts";
import type { RemoteCallOptions } from "../../room/remote/types.ts";
import { Ledger, type LedgerEntries } from "../../room/storage/ledger.ts";
import { checkSpace, encode, letterOf } from "./calls.ts";
import { Courier, type Roads } from "./courier.ts";
import { type Letter, pack } from "./entries.ts";
import type { Call } from "./errands.ts";
import { Reception } from "./reception.ts";

/** What an open room uses of its server. */
export interface Office {
  readonly roads: Roads;
  readonly limits: Limits;
  readonly hasStore: boolean;
  /** Whether the store is in working order, and so still holds this server's rooms for it. */
  healthy(): boolean;
  /** Comes before each event. Throws if none can be kept. */
  sending(): void;
  call(call: Call, options?: RemoteCallOptions): Promise<unknown>;
}

export class OpenRoom implements Carrier {
  readonly name: string;
  readonly ledger: Ledger;
  readonly #core: RoomCore;
  readonly #office: Office;
  /** Each fails a wait for the store. */
  readonly #unstored = new Set<(error: unknown) => void>();
  #courier: Courier | undefined;
  #reception: Reception | undefined;
  #closed = false;

  constructor(core: RoomCore, name: string, stored: LedgerEntries | undefined, office: Office) {
    this.name = name;
    this.#core = core;
    this.#office = office;
    this.ledger = core.checkpoints.ledger = new Ledger(office.hasStore, stored);
    core.env.remote.carrier = this;
    if (stored?.size) this.#carry();
  }

  get waiting(): number {
    return this.#courier?.waiting ?? 0;
  }

  get reception(): Reception {
    return this.#reception ??= new Reception({
      core: this.#core,
      epoch: toHex(this.#office.roads.platform.random(8)),
      ledger: this.ledger,
      stored: () => this.stored(),
      own: () => {},
      encode: (context, value) => encode(context, value, this.#office.limits),
    });
  }

  #carry(): Courier {
    return this.#courier ??= new Courier({
      name: this.name,
      ledger: this.ledger,
      open: true,
      commit: () => this.stored(),
      holds: () => this.#office.healthy(),
      settled: (_, dropped) => dropped && this.#report(dropped),
    }, this.#office.roads);
  }

  #report(error: PropwireError): void {
    this.#core.tasks.add(() => this.#core.env.report(error));
  }

  #checkSending(action: string): void {
    const { checkpoints, env } = this.#core;
    if (checkpoints.sealed) throw notOpen(action);
    if (!env.acting) return;
    throw new TypeError(`Cannot ${action} inside an action, which may be undone: use a handler`);
  }

  emit(room: string, name: string, payload: unknown): void {
    this.#send(room, letterOf(room, name, payload, this.#office.limits));
  }

  #send(room: string, letter: Letter): void {
    const bytes = pack(letter);
    this.#checkSending("emit to a room");
    this.#office.sending();
    checkSpace(this.#carry().bytes, bytes, this.#office.limits);
    this.#carry().send(room, bytes);
  }

  call(to: string, name: string, input: unknown, options?: RemoteCallOptions): Promise<unknown> {
    const letter = letterOf(to, name, input, this.#office.limits);
    return this.#office.call({ do: "call", to, from: this.name, ...letter }, options);
  }

  stored(): Promise<void> {
    if (this.#closed) return Promise.reject(notOpen("wait for the store"));
    return new Promise((resolve, reject) => {
      this.#unstored.add(reject);
      this.#core.checkpoints.whenStored(() => {
        this.#unstored.delete(reject);
        resolve();
      });
    });
  }

  /** The room's last write is over. It has `failed` if the store lacks some of what the room did. */
  close(failed: boolean): void {
    this.#closed = true;
    this.#core.env.remote.carrier = this.#core.checkpoints.ledger = undefined;
    this.#courier?.stop();
    this.#reception?.close();
    for (const reject of this.#unstored) {
      const code = failed ? "store-failed" : "closed";
      reject(new PropwireError(code, "The room closed before this was stored"));
    }
  }
}
