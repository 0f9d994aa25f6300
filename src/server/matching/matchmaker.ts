// Finds a seat for each client that waits under one prefix, and has rooms made for the rest.
// It reserves for one client at a time, so each choice sees the last; only making runs side by side.
import { PropwireError } from "../../base/errors.ts";
import type { Platform } from "../../base/platform.ts";
import type { Matched } from "../../wire/handshake/handshake.ts";
import type { Match } from "../../wire/handshake/match.ts";
import { type Entry, isVacant, keyOfMatch, type Listings, taken } from "./listings.ts";
import { type Order, Orders } from "./orders.ts";

/** Where a room is. */
export type Place = Pick<Entry, "name" | "node">;

/** A client that waits, and what can be done for it. Only `choose` and `make` may fail. */
export interface Seeker {
  readonly match: Match;
  /** Whether it is still there. */
  waiting(): boolean;
  /** The room in which its identity has a seat. */
  seat(): Promise<Matched | undefined>;
  /** The best listed room for it, but for those that have refused it. */
  choose(refused: ReadonlySet<string>): Place | undefined;
  /**
   * `fresh` asks for a room that was made for it, listed or not, unless another has a seat there.
   * `silent` is no refusal: the room's server did not answer in time.
   */
  reserve(place: Place, fresh: boolean): Promise<Matched | "silent" | undefined>;
  make(): Promise<Place>;
  /** Closes a room that it made, unless someone has a seat there. */
  discard(place: Place): void;
}

interface Waiter {
  readonly seeker: Seeker;
  readonly group: Group;
  readonly refused: Set<string>;
  resolve(matched: Matched | undefined): void;
  reject(error: unknown): void;
}

/** Those who wait with the same match, and so can share the rooms that are made for any of them. */
interface Group {
  readonly key: string;
  readonly waiters: Set<Waiter>;
  /** The rooms that are being made for them. */
  readonly orders: Orders<Waiter>;
  /** How many of them one room takes. Until the first shows that, it is taken to hold all. */
  capacity: number;
}

export class Matchmaker {
  readonly #platform: Platform;
  readonly #listings: Pick<Listings, "get">;
  readonly #idle: () => void;
  readonly #groups = new Map<string, Group>();
  /** The waiters to look at, and the groups that may then need rooms. */
  readonly #due = new Set<Waiter>();
  readonly #short = new Set<Group>();
  readonly #made = new Map<Order<Waiter>, Place>();
  #running = false;

  /** `idle` is called when nobody is left waiting. */
  constructor(platform: Platform, listings: Pick<Listings, "get">, idle: () => void) {
    this.#platform = platform;
    this.#listings = listings;
    this.#idle = idle;
  }

  /** Resolves to `undefined` if the client has gone. Rejects with a refusal. */
  find(seeker: Seeker): Promise<Matched | undefined> {
    const key = keyOfMatch(seeker.match);
    const group = this.#groups.get(key) ?? this.#addGroup(key);
    return new Promise((resolve, reject) => {
      const waiter: Waiter = { seeker, group, refused: new Set(), resolve, reject };
      group.waiters.add(waiter);
      this.#due.add(waiter);
      this.#run();
    });
  }

  #addGroup(key: string): Group {
    const orders = new Orders<Waiter>(this.#platform, (late) => {
      // A room function may hang, so these look for another seat meanwhile.
      for (const waiter of late) if (group.waiters.has(waiter)) this.#due.add(waiter);
      this.#short.add(group);
      this.#run();
    });
    const group: Group = { key, waiters: new Set(), orders, capacity: Infinity };
    this.#groups.set(key, group);
    return group;
  }

  #remove(waiter: Waiter): void {
    const { group } = waiter;
    if (!group.waiters.delete(waiter)) return;
    this.#due.delete(waiter);
    if (group.waiters.size > 0) return;
    group.orders.stop();
    this.#groups.delete(group.key);
  }

  #answer(waiter: Waiter, matched: Matched | undefined): void {
    this.#remove(waiter);
    waiter.resolve(matched);
  }

  #fail(waiter: Waiter, error: unknown): void {
    this.#remove(waiter);
    waiter.reject(error);
  }

  async #run(): Promise<void> {
    if (this.#running) return;
    this.#running = true;
    do {
      for (const waiter of [...this.#due]) if (this.#due.has(waiter)) await this.#serve(waiter);
      for (const [order, place] of [...this.#made]) await this.#fill(order, place);
      for (const group of this.#short) this.#supply(group);
      this.#short.clear();
    } while (this.#due.size + this.#made.size > 0);
    this.#running = false;
    if (this.#groups.size === 0) this.#idle();
  }

  /** Looks for a seat, last of all in the room that was `made` for it. Never rejects. */
  async #serve(waiter: Waiter, made?: Place): Promise<"unseated" | "unsure" | "over"> {
    const { seeker, refused, group } = waiter;
    const silent: string[] = [];
    const reserve = async (place: Place, fresh: boolean) => {
      const answer = await seeker.reserve(place, fresh);
      refused.add(place.name);
      if (answer !== "silent") return answer;
      silent.push(place.name);
    };
    this.#due.delete(waiter);
    try {
      let matched = seeker.waiting() ? await seeker.seat() : undefined;
      for (let place; !matched && seeker.waiting() && (place = seeker.choose(refused));) {
        matched = await reserve(place, false);
      }
      if (!matched && made && seeker.waiting()) {
        matched = await reserve(made, true);
        // The answer has brought the listing, if there is one. In a private room each is alone.
        if (matched && this.#listings.get(made.name) === undefined) group.capacity = 1;
      }
      if (!matched && seeker.waiting()) {
        for (const name of silent) refused.delete(name);
        this.#short.add(group);
        return silent.length > 0 ? "unsure" : "unseated";
      }
      this.#answer(waiter, matched);
    } catch (error) {
      this.#fail(waiter, error);
    }
    return "over";
  }

  /**
   * Offers a new room to its maker, and while it has seats to those of the group who have none on
   * order. The rest see it when theirs is made: to ask all about every room would take the square.
   */
  async #fill(order: Order<Waiter>, place: Place): Promise<void> {
    const maker = order.client, { group } = maker;
    const listed = () => this.#listings.get(place.name);
    const vacant = (entry = listed()) => entry !== undefined && isVacant(entry);
    const entry = listed();
    if (entry) group.capacity = entry.maxClients || Infinity;
    if (group.waiters.has(maker)) await this.#serve(maker, place);
    for (const waiter of [...group.waiters]) {
      if (!vacant()) break;
      if (group.orders.has(waiter) || !group.waiters.has(waiter)) continue;
      // If some who were offered a seat do not take it, each may need a room of its own.
      if (await this.#serve(waiter) === "unseated" && vacant()) group.capacity = 1;
    }
    // Its maker may have chosen the room of another, who would need a new one if this were closed.
    for (const waiter of [...group.waiters]) {
      if (!vacant() || taken(listed()!) > 0) break;
      if (group.orders.has(waiter) && await this.#serve(waiter) === "unseated") break;
    }
    this.#made.delete(order);
    this.#close(order);
    maker.seeker.discard(place);
  }

  #supply(group: Group): void {
    const { waiters, orders, capacity } = group;
    for (const waiter of waiters) if (!waiter.seeker.waiting()) this.#answer(waiter, undefined);
    const unseated = [...waiters].filter((waiter) => !this.#due.has(waiter));
    for (const waiter of unseated) {
      if (orders.expected > 0 && orders.expected * capacity >= unseated.length) return;
      if (!orders.has(waiter)) this.#make(waiter);
    }
  }

  #make(waiter: Waiter): void {
    const { group, seeker } = waiter;
    const order = group.orders.place(waiter);
    seeker.make().then((place) => {
      group.orders.deliver(order);
      this.#made.set(order, place);
    }, (error) => {
      // After a refusal the others are likely to be refused too, and should not wait in line for
      // that. But a server that did not answer may be overloaded, and needs no room for each.
      if (!(error instanceof PropwireError && error.code === "unreachable")) group.capacity = 1;
      this.#fail(waiter, error);
      this.#close(order);
    }).then(() => this.#run());
  }

  #close(order: Order<Waiter>): void {
    const { group } = order.client;
    group.orders.close(order);
    this.#short.add(group);
  }
}
