// Remote messages for one stay of a room on a server. Its parts are made when they are first needed.
import { PropwireError } from "../../base/errors.ts";
import { ENTRY_OVERHEAD, type Limits } from "../../base/limits.ts";
import { quote, show, toHex } from "../../base/text.ts";
import type { CallOptions } from "../../model/messages.ts";
import type { RoomCore } from "../../room/core.ts";
import { checkNotActing } from "../../room/environment.ts";
import { type Carrier, notOpen } from "../../room/remote/port.ts";
import type { RemoteOpenOptions } from "../../room/remote/types.ts";
import { Ledger, type LedgerEntries, pack } from "../../room/storage/ledger.ts";
import { Arrivals } from "./arrivals.ts";
import { checkRoomName, checkSpace, encode, letterOf } from "./calls.ts";
import { Courier, type Roads } from "./courier.ts";
import type { Letter } from "./entries.ts";
import type { Call } from "./errands.ts";
import { hasForward, settledForwards } from "./forwards.ts";
import { Reception } from "./reception.ts";
import { type Origin, transfer } from "./transfer.ts";
import { Waits } from "./waits.ts";

/** What an open room uses of its server. */
export interface Office extends Pick<Origin, "waits" | "watchers"> {
  readonly roads: Roads;
  readonly limits: Limits;
  readonly hasStore: boolean;
  /** Whether the store is in working order, and so still holds this server's rooms for it. */
  healthy(): boolean;
  /** Comes before each event. Throws if none can be kept. */
  sending(): void;
  call(call: Call, options?: CallOptions): Promise<unknown>;
  open(prefix: string, options?: RemoteOpenOptions): Promise<string>;
  /** Notes in its sender's ledger how an event has ended. Gives the keys of the forwards that settles. */
  settled(ledger: Ledger, letter: Letter, dropped: boolean): string[];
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
  #arrivals: Arrivals | undefined;
  #ownWaits: Waits | undefined;
  #closed = false;

  constructor(core: RoomCore, name: string, stored: LedgerEntries | undefined, office: Office) {
    this.name = name;
    this.#core = core;
    this.#office = office;
    this.ledger = core.checkpoints.ledger = new Ledger(office.hasStore, stored);
    core.env.remote.carrier = this;
    if (!stored?.size) return;
    this.#carry();
    this.#expire();
  }

  /** They end with this stay. */
  get #waits(): Waits {
    return this.#ownWaits ??= new Waits(this.#office.roads.platform);
  }

  /** Removes forwards once the other room would no longer wait for their clients. */
  #expire(keys?: string[]): void {
    const { ledger } = this;
    for (
      const forward of settledForwards(ledger.entries, this.#office.roads.platform.date(), keys)
    ) {
      this.#waits.pause(forward.left).then(() => {
        if (!this.#closed && hasForward(ledger.entries, forward)) ledger.delete(forward.key);
      });
    }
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
      pause: () => this.#waits.pause(0),
      own: (name, value, from) =>
        (this.#arrivals ??= new Arrivals(this.#core, this.ledger, this.#waits)).take(
          name,
          value,
          from!,
        ),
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
      settled: (letter, dropped) => {
        this.#expire(this.#office.settled(this.ledger, letter, !!dropped));
        if (dropped) this.#report(dropped);
      },
    }, this.#office.roads);
  }

  #report(error: PropwireError): void {
    this.#core.tasks.add(() => this.#core.env.report(error));
  }

  #checkSending(action: string, letter: Uint8Array = new Uint8Array()): void {
    if (this.#core.checkpoints.sealed) throw notOpen(action);
    checkNotActing(action);
    this.#office.sending();
    checkSpace(this.#carry().bytes, letter, this.#office.limits);
  }

  emit(room: string, name: string, payload: unknown): void {
    const bytes = pack(letterOf(room, name, payload, this.#office.limits));
    this.#checkSending("emit to a room", bytes);
    this.#carry().send(room, bytes);
    // A member whose message caused it pays for storing it, as for a write.
    this.#core.charge(bytes.length + ENTRY_OVERHEAD);
  }

  transfer(id: number, room: string, dataOf: (() => unknown) | undefined): Promise<void> {
    const core = this.#core, { ledger, name: from } = this, office = this.#office;
    const { limits, waits, watchers, roads: { platform } } = office,
      action = `transfer member ${id}`;
    checkRoomName(room, limits);
    if (dataOf !== undefined && typeof dataOf !== "function") {
      throw new TypeError(
        `Cannot ${action}: expected a function that gives the data, received ${show(dataOf)}`,
      );
    }
    if (room === from) throw new TypeError(`Cannot ${action} to ${quote(room)}: it is there`);
    checkNotActing(action);
    const member = core.membership.stateOf(id);
    if (!member) {
      return Promise.reject(new PropwireError("closed", `Cannot ${action}: it has left`));
    }
    return transfer(
      {
        core,
        ledger,
        limits,
        platform,
        waits,
        watchers,
        call: (to, letter) => office.call({ do: "call", to, from, ...letter }),
        check: () => this.#checkSending(action),
        send: (to, letter) => this.#carry().send(to, pack(letter)),
        stored: () => this.stored(),
      },
      member,
      room,
      dataOf,
    );
  }

  call(to: string, name: string, input: unknown, options?: CallOptions): Promise<unknown> {
    const letter = letterOf(to, name, input, this.#office.limits);
    return this.#office.call({ do: "call", to, from: this.name, ...letter }, options);
  }

  open(prefix: string, options?: RemoteOpenOptions): Promise<string> {
    return this.#office.open(prefix, options);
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
    this.#ownWaits?.stop();
    this.#reception?.close();
    for (const reject of this.#unstored) {
      const code = failed ? "store-failed" : "closed";
      reject(new PropwireError(code, "The room closed before this was stored"));
    }
  }
}
