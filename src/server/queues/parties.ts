// Who waits in one queue, and with whom.
import { PropwireError } from "../../base/errors.ts";
import type { Platform } from "../../base/platform.ts";
import { quote } from "../../base/text.ts";
import { foldName } from "../../room/members/names.ts";
import type { Match } from "../../wire/handshake/match.ts";
import { TemporaryRefusal } from "../admission/refusal.ts";
import { keyOfMatch } from "../matching/listings.ts";
import type { PartyClaim } from "./rules.ts";
import type { Player } from "./types.ts";
import type { Waiter } from "./waiter.ts";

interface WaitingParty {
  readonly id: string | undefined;
  readonly size: number;
  readonly match: Match;
  readonly waiters: Set<Waiter>;
  /** Set while it is complete. */
  lineup?: Lineup;
}

/** A party from when it is complete until one of it goes. */
export interface Lineup {
  readonly party: WaitingParty;
  readonly waiters: readonly Waiter[];
  readonly players: readonly Player[];
  readonly since: number;
  /** Set while a room is being found for it. */
  matched: boolean;
}

export class Parties {
  /** Everyone, in a complete party or not. */
  readonly waiters: Map<Waiter, WaitingParty> = new Map();
  /** Oldest first. */
  readonly lineups: Set<Lineup> = new Set();
  readonly #platform: Platform;
  readonly #byId = new Map<string, WaitingParty>();
  readonly #byIdentity = new Map<unknown, Waiter>();

  constructor(platform: Platform) {
    this.#platform = platform;
  }

  /** Why the party that a client names would not take it, and whose going might change that. */
  conflict(
    { wish: { match, who: { name } }, identity }: Waiter,
    claim: PartyClaim | undefined,
  ): { refusal: PropwireError; with: Waiter[] } | undefined {
    const party = claim && this.#byId.get(claim.id);
    const earlier = this.#byIdentity.get(identity);
    const others = [...party?.waiters ?? []].filter((waiter) => waiter !== earlier);
    const refuse = (...[code, message]: ConstructorParameters<typeof PropwireError>) => ({
      refusal: new PropwireError(code, message),
      with: others,
    });
    if (earlier && this.waiters.get(earlier)!.lineup?.matched) {
      // Its next try finds the seat, if there is one by then.
      const refusal = new TemporaryRefusal("unreachable", "This player is just being matched");
      return { refusal, with: [] };
    }
    if (party === undefined || others.length === 0) return undefined;
    if (party.size !== claim!.size || keyOfMatch(party.match) !== keyOfMatch(match)) {
      const what = party.size !== claim!.size ? "size" : "match";
      return refuse("unauthorized", `The party has another ${what}: all of it must give the same`);
    }
    if (others.length >= party.size) {
      return refuse("room-full", `The party has all its ${party.size} players: use another id`);
    }
    if (name && others.some(({ wish: { who } }) => foldName(who.name ?? "") === foldName(name))) {
      return refuse("name-taken", `The name ${quote(name)} is in use in the party: choose another`);
    }
  }

  /** Adds one that has no `conflict`, and says whether its party is complete now. */
  add(waiter: Waiter, claim: PartyClaim | undefined): boolean {
    const { identity, wish: { match } } = waiter;
    this.#byIdentity.get(identity)?.refuse(
      new PropwireError("replaced", "Another client has taken this place in the queue"),
    );
    const party: WaitingParty = (claim && this.#byId.get(claim.id)) ??
      { id: claim?.id, size: claim?.size ?? 1, match, waiters: new Set() };
    if (claim) this.#byId.set(claim.id, party);
    if (identity !== undefined) this.#byIdentity.set(identity, waiter);
    this.waiters.set(waiter, party);
    if (party.waiters.add(waiter).size < party.size) return false;
    const waiters = [...party.waiters];
    const players = Object.freeze(
      waiters.map(({ wish: { who: { name, auth } } }) => Object.freeze({ name, auth })),
    );
    party.lineup = { party, waiters, players, since: this.#platform.now(), matched: false };
    this.lineups.add(party.lineup);
    return true;
  }

  /** The rest of its party wait for another to take its place. */
  remove(waiter: Waiter): void {
    const party = this.waiters.get(waiter);
    if (party === undefined) return;
    this.waiters.delete(waiter);
    this.#byIdentity.delete(waiter.identity);
    party.waiters.delete(waiter);
    this.lineups.delete(party.lineup!);
    party.lineup = undefined;
    if (party.waiters.size === 0) this.#byId.delete(party.id!);
  }
}
