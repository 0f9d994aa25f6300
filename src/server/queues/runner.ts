// Runs one queue: it lets clients in, asks the queue's function for matches, and has them started.
import { PropwireError } from "../../base/errors.ts";
import { watchResult } from "../../base/handlers.ts";
import { quote, show } from "../../base/text.ts";
import { startInterval } from "../../room/time/interval.ts";
import type { FramedLink } from "../../wire/framed_link.ts";
import type { Wish } from "../matching/seeker.ts";
import type { Settings } from "../settings.ts";
import { type Lineup, Parties } from "./parties.ts";
import { DEFAULT_RULES, type EntryRules, entryRules, type PartyClaim, partyOf } from "./rules.ts";
import { type Fixture, Starter, type Venues } from "./starter.ts";
import type { Party, Queue, QueueMatch } from "./types.ts";
import { Waiter } from "./waiter.ts";

/** The time between two runs, and between two words to each client, in ms. */
const BEAT = 1000;
/** After a run, arrivals wait this many times as long for the next, which bounds their cost. */
const REST = 4;

export class QueueRunner {
  readonly #name: string;
  readonly #queue: Queue;
  readonly #rules: EntryRules;
  readonly #settings: Settings;
  readonly #venues: Venues;
  readonly #parties: Parties;
  readonly #starter: Starter;
  /** Those who are in, and those whose party is being asked whether it still has no place. */
  readonly #links = new Set<Waiter>();
  #stopBeat: (() => void) | undefined;
  #cancelRun: (() => void) | undefined;
  #restUntil = -Infinity;

  constructor(name: string, queue: Queue, settings: Settings, venues: Venues) {
    this.#name = name;
    this.#queue = queue;
    this.#rules = entryRules.get(queue) ?? DEFAULT_RULES;
    this.#settings = settings;
    this.#venues = venues;
    this.#parties = new Parties(settings.platform);
    this.#starter = new Starter(name, settings, venues, () => this.waiting);
  }

  /** How many players wait. */
  get waiting(): number {
    return this.#parties.waiters.size;
  }

  /** Takes over a client's link, or throws a refusal. `party` is its claim. */
  enter(framed: FramedLink, wish: Wish, party: unknown): void {
    const claim = partyOf(party, this.#rules);
    const waiter = new Waiter(framed, this.#settings, wish, this.#identify(wish.who.auth));
    this.#links.add(waiter);
    this.#stopBeat ??= startInterval(this.#settings.platform, BEAT, () => this.#beat());
    waiter.onGone = () => this.#remove(waiter);
    this.#admit(waiter, claim);
  }

  #identify(auth: unknown): string | number | undefined {
    try {
      return this.#rules.identify(auth);
    } catch (error) {
      this.#report(error);
      throw new PropwireError("unauthorized", "The queue cannot rate this player: see its log");
    }
  }

  async #admit(waiter: Waiter, claim: PartyClaim | undefined): Promise<void> {
    const parties = this.#parties;
    let conflict = parties.conflict(waiter, claim);
    if (conflict !== undefined) {
      // The one in its way may be itself, on a link whose end the server has not heard of.
      await Promise.all(conflict.with.map((other) => other.check(this.waiting)));
      if (!waiter.open) return;
      conflict = parties.conflict(waiter, claim);
      if (conflict !== undefined) return waiter.refuse(conflict.refusal);
    }
    if (parties.add(waiter, claim)) {
      const { platform } = this.#settings;
      const rest = Math.max(0, this.#restUntil - platform.now());
      this.#cancelRun ??= platform.after(rest, () => this.#run());
    }
    waiter.tell(this.waiting);
  }

  #remove(waiter: Waiter): void {
    this.#parties.remove(waiter);
    this.#links.delete(waiter);
    if (this.#links.size > 0) return;
    this.#stopBeat?.();
    this.#cancelRun?.();
    this.#stopBeat = this.#cancelRun = undefined;
  }

  /** Sends everyone away. */
  refuseAll(refusal: PropwireError): void {
    for (const waiter of this.#links) waiter.refuse(refusal);
  }

  #beat(): void {
    for (const waiter of this.#links) waiter.tell(this.waiting);
    this.#run();
  }

  #run(): void {
    const { platform } = this.#settings, now = platform.now();
    this.#cancelRun?.();
    this.#cancelRun = undefined;
    const refusal = this.#venues.refusal(this.#name);
    if (refusal !== undefined) return this.refuseAll(refusal);
    if (this.#starter.resting) return;
    // By their players, so that the function may return copies of its parties.
    const offered = new Map<unknown, Lineup>();
    const parties: Party[] = [];
    for (const lineup of this.#parties.lineups) {
      if (lineup.matched) continue;
      offered.set(lineup.players, lineup);
      const { players, party: { match }, since } = lineup;
      parties.push({ players, match, waited: now - since });
    }
    for (const match of parties.length > 0 ? this.#ask(parties) : []) {
      try {
        this.#starter.start(fixtureOf(match, offered));
      } catch (error) {
        this.#report(error);
      }
    }
    const end = platform.now();
    this.#restUntil = end + REST * (end - now);
  }

  #ask(parties: Party[]): readonly QueueMatch[] {
    try {
      const matches = this.#queue.call(undefined, parties);
      if (Array.isArray(matches)) return matches;
      watchResult(matches, (error) => this.#report(error));
      throw new TypeError(`Expected a list of matches at once, received ${show(matches)}`);
    } catch (error) {
      this.#report(error);
      return [];
    }
  }

  #report(error: unknown): void {
    this.#settings.logger.error(`propwire: the queue ${quote(this.#name)} failed:`, error);
  }
}

/** Checks a match of a queue's function, and takes its parties out of those on offer. */
function fixtureOf(match: QueueMatch, offered: Map<unknown, Lineup>): Fixture {
  const { teams, data } = Object(match) as QueueMatch;
  if (!Array.isArray(teams) || !teams.every(Array.isArray) || teams.flat().length === 0) {
    throw new TypeError("Expected each match to have teams: lists of parties, not all empty");
  }
  const take = (party: Party): Lineup => {
    const lineup = offered.get(party?.players);
    if (offered.delete(party?.players)) return lineup!;
    throw new TypeError("Expected each party of a match to be one that waits, and to play once");
  };
  return { teams: teams.map((team) => team.map(take)), data };
}
