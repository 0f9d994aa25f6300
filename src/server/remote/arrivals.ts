// The receiving room's side of a transfer: it holds a seat when it is asked, and fills it when the
// member comes.
import { PropwireError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { definitions, type Rates } from "../../prediction/contract.ts";
import type { RoomCore } from "../../room/core.ts";
import type { Needs } from "../../room/remote/travel.ts";
import { type Ledger, unpack } from "../../room/storage/ledger.ts";
import type { StoredMember } from "../../room/storage/types.ts";
import { parseCatalog } from "../../schema/catalog.ts";
import { removeForward } from "./forwards.ts";
import type { Waits } from "./waits.ts";

/** The library's own messages. Only `ARRIVE` is an event. */
export const HOLD = "transfer: hold", FREE = "transfer: free", ARRIVE = "transfer";

/** Who is to come. */
export interface Papers extends
  Pick<
    StoredMember,
    "name" | "auth" | "admin" | "address" | "resumable" | "secret" | "seat" | "token"
  > {
  /** Names the seat that is held. */
  readonly ticket: string;
  readonly needs: Needs;
}

export interface Arriving extends Papers {
  readonly hops: number;
  readonly handled: number;
  readonly data: Uint8Array;
}

type Core = Pick<RoomCore, "admission" | "options" | "env">;

export class Arrivals {
  readonly #core: Core;
  readonly #ledger: Ledger;
  readonly #waits: Waits;
  /** By ticket: what frees each seat that is held. */
  readonly #held = new Map<string, () => void>();

  /** Seats are held until `waits` stops, at the longest. */
  constructor(core: Core, ledger: Ledger, waits: Waits) {
    this.#core = core;
    this.#ledger = ledger;
    this.#waits = waits;
  }

  /** Handles one of the library's own messages. */
  take(name: string, value: unknown, from: string): unknown {
    if (name === HOLD) return this.#hold(value as Papers);
    this.#held.get((value as Papers).ticket)?.();
    if (name === ARRIVE) this.#arrive(value as Arriving, from);
  }

  /** Gives the time for which the room waits for a client. */
  #hold(papers: Papers): number {
    const { admission, options, env: { host } } = this.#core, { ticket, needs } = papers;
    const own = new Set(
      definitions.get(options.actions!)?.rates.map((rate) => JSON.stringify(rate)),
    );
    for (const rate of JSON.parse(needs.actions) as Rates) {
      if (own.has(JSON.stringify(rate))) continue;
      const what = typeof rate[0] === "string"
        ? `action ${quote(rate[0])}, with its rate and burst`
        : "step rate, or version of the actions";
      const message = `The room ${quote(host!.name)} lacks the client's ${what}: ` +
        "give the same actions to every room that the client visits";
      throw new PropwireError("schema-mismatch", message);
    }
    const release = admission.hold({ ...papers, catalog: parseCatalog(JSON.parse(needs.schema)) });
    const free = (): void => {
      this.#held.delete(ticket);
      release();
    };
    this.#waits.pause(
      host!.limits.handshakeTimeout,
      (end) => this.#held.set(ticket, () => (free(), end())),
    )
      .then(free);
    return host!.timeout;
  }

  #arrive({ needs, hops, handled, data, ticket: _, ...member }: Arriving, from: string): void {
    const { admission, env } = this.#core, start = env.now();
    const arrival = data.length > 0 ? { from, data: unpack(data) } : { from };
    removeForward(this.#ledger, member);
    // What `authenticate` returned was not frozen.
    const auth = structuredClone(member.auth);
    const passage = { arrival, hops, handled };
    admission.arrive({ ...member, auth }, { needs, passage }).rateLimits.charge(env.now() - start);
  }
}
