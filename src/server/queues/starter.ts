// Takes the matches that a queue has made to their rooms. Until the players are told of their seats,
// whatever goes wrong puts the blameless back in the queue, in their old places.
import { messageOf, PropwireError } from "../../base/errors.ts";
import { printable, quote } from "../../base/text.ts";
import type { Matched } from "../../wire/handshake/handshake.ts";
import { TemporaryRefusal } from "../admission/refusal.ts";
import { encodeFounding } from "../matching/founding.ts";
import type { Founded, Order, Refused } from "../matching/questions.ts";
import type { Wish } from "../matching/seeker.ts";
import type { Settings } from "../settings.ts";
import type { Lineup } from "./parties.ts";
import type { Waiter } from "./waiter.ts";

/** The most rooms that are being made for one queue at once. */
const MOST_OPENING = 64;
/** How long a queue makes no matches after a room could not be had, in ms. */
const REST = 900;

/** What a queue needs of the servers that have rooms. */
export interface Venues {
  /** Why this server may not run the queue of that name just now, if it may not. */
  refusal(name: string): PropwireError | undefined;
  /** The room in which a client's identity has a seat. */
  seat(wish: Wish): Promise<Matched | undefined>;
  /** Has a room made under a prefix. `cancel` frees its seats. Rejects if no server answers. */
  found(prefix: string, order: Order): Promise<Refused | Founded & { cancel(): void }>;
}

/** A match that is to be played. */
export interface Fixture {
  readonly teams: readonly (readonly Lineup[])[];
  readonly data: unknown;
}

export class Starter {
  readonly #name: string;
  readonly #settings: Settings;
  readonly #venues: Venues;
  readonly #waiting: () => number;
  #opening = 0;
  /** Each lets one more room be made. There is at most one for each waiting party. */
  readonly #turns: (() => void)[] = [];
  #restUntil = -Infinity;

  constructor(name: string, settings: Settings, venues: Venues, waiting: () => number) {
    this.#name = name;
    this.#settings = settings;
    this.#venues = venues;
    this.#waiting = waiting;
  }

  get resting(): boolean {
    return this.#settings.platform.now() < this.#restUntil;
  }

  /** Throws, with nothing changed, if the match cannot be stored. */
  start({ teams, data }: Fixture): void {
    const lineups = teams.flat(), waiters = lineups.flatMap(({ waiters }) => waiters);
    const order: Order = {
      founding: encodeFounding({
        match: lineups[0].party.match,
        teams: teams.map((team) => team.flatMap(({ players }) => players)),
        data,
      }),
      origin: waiters[0].wish.origin,
      players: teams.flatMap((lineups, team) =>
        lineups.flatMap(({ waiters }) => waiters.map(({ wish: { who } }) => ({ who, team })))
      ),
    };
    for (const lineup of lineups) lineup.matched = true;
    this.#start(waiters, order).catch((error) => this.#rest(messageOf(error))).then(() => {
      for (const lineup of lineups) lineup.matched = false;
    });
  }

  async #start(waiters: readonly Waiter[], order: Order): Promise<void> {
    const venues = this.#venues;
    const present = () => waiters.every(({ open }) => open);
    await Promise.all(waiters.map((waiter) => waiter.check(this.#waiting())));
    if (this.#opening < MOST_OPENING) this.#opening++;
    else await new Promise<void>((resolve) => this.#turns.push(resolve));
    try {
      if (!present() || this.resting) return;
      // Another client of the same person may have got a seat since this one came.
      await Promise.all(waiters.map(async (waiter) => {
        const seat = await venues.seat(waiter.wish);
        if (seat !== undefined) waiter.send(seat);
      }));
      if (!present()) return;
      const answer = await venues.found(this.#name, order);
      if ("code" in answer) return this.#refused(waiters, answer);
      if (!present()) return answer.cancel();
      waiters.forEach((waiter, i) => waiter.send({ room: answer.room, ticket: answer.tickets[i] }));
    } finally {
      const next = this.#turns.shift();
      if (next === undefined) this.#opening--;
      else next();
    }
  }

  #refused(waiters: readonly Waiter[], { code, message, temporary, player }: Refused): void {
    if (temporary && player === undefined) return this.#rest(message);
    const refusal = new (temporary ? TemporaryRefusal : PropwireError)(code, message);
    for (const waiter of player === undefined ? waiters : [waiters[player]]) waiter.refuse(refusal);
  }

  #rest(why: string): void {
    const { platform, logger } = this.#settings;
    if (!this.resting) {
      logger.warn?.(`the queue ${quote(this.#name)} waits for a room: ${printable(why)}`);
    }
    this.#restUntil = platform.now() + REST;
  }
}
