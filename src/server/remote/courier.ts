// Carries one sender's events to their rooms. The sender is an open room, one that is only in the
// store, or a server. Each route goes through these steps, and a crash may come between any two:
//
// 1. The sender stores its events.
// 2. The receiver handles those that are new to it, and stores the last number with what they wrote.
// 3. The sender stores that they have arrived. With more events it goes on at 1.
// 4. The receiver forgets the route, and then the sender does.
//
// No step begins during a backup, so the copies of two rooms are never more than one step apart.
import { PropwireError } from "../../base/errors.ts";
import { ENTRY_OVERHEAD } from "../../base/limits.ts";
import type { Platform } from "../../base/platform.ts";
import { Queue } from "../../base/queue.ts";
import { quote, toHex } from "../../base/text.ts";
import { type Ledger, pack, unpack } from "../../room/storage/ledger.ts";
import { EVENT, type Letter, ROUTE, type RouteEntry } from "./entries.ts";
import type { Errand, Outcome, Pass } from "./errands.ts";
import { Waits } from "./waits.ts";

const BATCH_BYTES = 256 * 1024;
/** How long a route that has nothing to carry waits for more, in ms. */
const LINGER = 1000;

/** Whose events they are. */
export interface Sender {
  readonly name: string | undefined;
  readonly ledger: Ledger;
  /** Whether more events may come. */
  readonly open: boolean;
  /** Resolves once the ledger as it is now is stored. */
  commit(): Promise<void>;
  /** Whether an entry is still this server's to act on. It may reject if that cannot be told. */
  holds(key: string): boolean | Promise<boolean>;
  /** An event has arrived, or was dropped. Changes to the ledger are stored together with that. */
  settled(letter: Letter, dropped: PropwireError | undefined): void;
  /** A route has ended. */
  rested?(): void;
}

/** What a server lends to its couriers. */
export interface Roads {
  readonly platform: Platform;
  ask(errand: Errand): Promise<Outcome | undefined>;
  /** Whether a backup is being made. It may reject if that cannot be told. */
  paused(): boolean | Promise<boolean>;
  /** So many more events wait. */
  count(more: number): void;
}

interface Route {
  readonly id: string;
  readonly to: string;
  readonly letters: Queue<Uint8Array>;
  /** Numbers: arrived <= stored <= arrived + letters.length. */
  arrived: number;
  stored: number;
  pass?: Pass;
  wake?: () => void;
}

export class Courier {
  /** The events that have not arrived, and what they count for in `limits.queuedBytes`. */
  waiting = 0;
  bytes = 0;
  readonly #sender: Sender;
  readonly #roads: Roads;
  readonly #waits: Waits;
  /** By receiver, the route that takes new events. */
  readonly #current = new Map<string, Route>();
  #routes = 0;
  #hurried = false;

  constructor(sender: Sender, roads: Roads) {
    this.#sender = sender;
    this.#roads = roads;
    this.#waits = new Waits(roads.platform);
    const routes = new Map<string, Route>();
    for (const [key, value] of sender.ledger.entries) {
      const id = key.split(" ")[1];
      if (key.startsWith(ROUTE)) {
        const { to, last } = unpack<RouteEntry>(value);
        routes.set(id, { id, to, letters: new Queue(), arrived: last, stored: last });
      } else if (key.startsWith(EVENT)) {
        const route = routes.get(id)!;
        this.#queue(route, value);
        route.stored++;
        this.#current.set(route.to, route);
      }
    }
    for (const route of routes.values()) this.#run(route);
  }

  /** Whether it has nothing left to do. */
  get idle(): boolean {
    return this.#routes === 0;
  }

  send(to: string, letter: Uint8Array): void {
    const { ledger } = this.#sender;
    let route = this.#current.get(to);
    if (route === undefined) {
      const id = toHex(this.#roads.platform.random(10));
      this.#current.set(to, route = { id, to, letters: new Queue(), arrived: 0, stored: 0 });
      ledger.set(ROUTE + id, pack({ to, last: 0 }));
      this.#run(route);
    }
    this.#queue(route, letter);
    ledger.set(`${EVENT}${route.id} ${route.arrived + route.letters.length}`, letter);
    route.wake?.();
  }

  #queue(route: Route, letter: Uint8Array): void {
    route.letters.push(letter);
    this.#count(1, letter.length);
  }

  #count(events: number, bytes: number): void {
    this.waiting += events;
    this.bytes += bytes + events * ENTRY_OVERHEAD;
    this.#roads.count(events);
  }

  async #run(route: Route): Promise<void> {
    const waits = this.#waits;
    this.#routes++;
    // The code that emits may go on to emit more.
    await undefined;
    for (let tries = 0; !waits.stopped;) {
      const carries = route.letters.length > 0;
      if (!carries && await this.#lingered(route)) continue;
      const went = await (carries ? this.#deliver(route) : this.#finish(route)).catch(() => false);
      if (went && !carries) break;
      if (went) tries = 0;
      else await waits.backOff(tries++);
    }
    this.#routes--;
    if (!waits.stopped) this.#sender.rested?.();
  }

  /** Says whether more has come. If not, the route takes no more. */
  async #lingered(route: Route): Promise<boolean> {
    if (this.#current.get(route.to) !== route) return false;
    if (this.#sender.open && !this.#hurried) {
      await this.#waits.pause(LINGER, (end) => route.wake = end);
    }
    route.wake = undefined;
    if (route.letters.length > 0 || this.#waits.stopped) return true;
    this.#current.delete(route.to);
    return false;
  }

  async #mayAct(key: string): Promise<boolean> {
    return !this.#waits.stopped && !await this.#roads.paused() && !this.#waits.stopped &&
      await this.#sender.holds(key) && !this.#waits.stopped;
  }

  /** Says whether it got anywhere. */
  async #deliver(route: Route): Promise<boolean> {
    const sender = this.#sender, { id, to, arrived } = route;
    if (route.stored === arrived) {
      const last = arrived + route.letters.length;
      await sender.commit();
      route.stored = last;
    }
    const letters: Uint8Array[] = [], first = arrived + 1, { pass } = route;
    for (let size = 0; pass && arrived + letters.length < route.stored && size < BATCH_BYTES;) {
      letters.push(route.letters.at(letters.length)!);
      size += letters.at(-1)!.length + ENTRY_OVERHEAD;
    }
    if (!await this.#mayAct(`${EVENT}${id} ${first}`)) return false;
    const batch = { do: "deliver", to, from: sender.name, route: id, pass, first } as const;
    const outcome = await this.#roads.ask({ ...batch, letters });
    route.pass = outcome?.pass ?? pass;
    const { handled = 0, error } = outcome ?? {};
    if (handled < first && !error) return !!outcome?.pass && `${outcome.pass}` !== `${pass}`;
    if (await this.#roads.paused() || this.#waits.stopped) return false;
    this.#settle(route, error ? route.stored : Math.min(handled, route.stored), error?.[1]);
    return true;
  }

  #settle(route: Route, last: number, whyDropped?: string): void {
    const sender = this.#sender, { id, to } = route;
    while (route.arrived < last) {
      const bytes = route.letters.shift()!, letter = unpack<Letter>(bytes);
      sender.ledger.delete(`${EVENT}${id} ${++route.arrived}`);
      this.#count(-1, -bytes.length);
      const dropped = whyDropped === undefined ? undefined : new PropwireError(
        "no-such-room",
        `The remote event ${quote(letter.name)} for ${quote(to)} was dropped. ${whyDropped}`,
      );
      sender.settled(letter, dropped);
    }
    sender.ledger.set(ROUTE + id, pack({ to, last: route.arrived }));
  }

  async #finish({ id, to, arrived }: Route): Promise<boolean> {
    const sender = this.#sender;
    await sender.commit();
    if (!await this.#mayAct(ROUTE + id)) return false;
    const outcome = await this.#roads.ask({ do: "forget", to, route: id, last: arrived });
    if (outcome?.handled === undefined || await this.#roads.paused()) return false;
    if (!this.#waits.stopped) sender.ledger.delete(ROUTE + id);
    return true;
  }

  /** From now on, a route ends as soon as it has nothing to carry. */
  hurry(): void {
    this.#hurried = true;
    for (const route of this.#current.values()) route.wake?.();
  }

  /** What is left stays in the ledger. */
  stop(): void {
    this.#waits.stop();
    this.#count(-this.waiting, 0);
  }
}
