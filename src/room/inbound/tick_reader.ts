// Which of a room's links are read at the tick: those that send, but for the times when input must not
// wait. What a member writes leaves at the tick in any case, so reading it then makes it no later.
import type { FramedLink } from "../../wire/framed_link.ts";

/** Below this rate, handlers would hear of their events too late. */
const LOWEST_RATE = 15;
/** A room or a link that would not wait for a tick is read as its input comes, for this many ms. */
export const HASTE = 2000;

/** A member's link. */
interface Pulled {
  readonly framed: FramedLink;
  /** Whether it is among those that are pulled. */
  pulled: boolean;
  isUrgent(now: number): boolean;
}

export class TickReader {
  /** How long input may wait to be read, in ms. 0 if it never does. */
  lag = 0;
  readonly #links = new Set<Pulled>();
  /** How many of those are not `direct`. */
  #indirect = 0;
  readonly #wake: () => void;
  #hasteUntil = -Infinity;

  /** `wake` sees to it that the room has a next tick. */
  constructor(wake: () => void) {
    this.#wake = wake;
  }

  /** Whether links wait for the next tick. */
  get busy(): boolean {
    return this.#links.size > 0;
  }

  /** Whether all the links that are pulled are `direct`. */
  get direct(): boolean {
    return this.#indirect === 0;
  }

  start(tickRate: number): void {
    this.lag = tickRate >= LOWEST_RATE ? 1000 / tickRate : 0;
  }

  stop(): void {
    this.lag = 0;
    this.#letGo();
  }

  /** A link has had a message. */
  heard(link: Pulled): void {
    if (link.pulled || this.lag === 0 || !link.framed.link.pull) return;
    link.pulled = true;
    if (!link.framed.link.direct) this.#indirect++;
    this.#links.add(link);
    // A message that has to wait wakes nothing, and a sleeping room would never pull the link.
    this.#wake();
  }

  /** A link's round trip has been timed, so its input can wait for the tick again. */
  timed(link: Pulled, now: number): void {
    if (!link.pulled || now < this.#hasteUntil || link.isUrgent(now)) return;
    link.framed.link.awaitPull?.();
  }

  /** The program has ended a tick early, so it does not want its input to wait for one. */
  hurry(now: number): void {
    this.#hasteUntil = now + HASTE;
    this.#letGo();
  }

  /** Returns how many links it has pulled. */
  pull(now: number): number {
    const links = this.#links;
    if (now < this.#hasteUntil) this.#letGo();
    for (const link of links) {
      const socket = link.framed.link;
      // A link that nobody pulls must not go on waiting for it.
      if (link.isUrgent(now)) socket.stopPulling!();
      else if (socket.pull!()) continue;
      link.pulled = false;
      links.delete(link);
      if (!socket.direct) this.#indirect--;
    }
    return links.size;
  }

  #letGo(): void {
    if (this.#links.size === 0) return;
    for (const link of this.#links) {
      link.pulled = false;
      link.framed.link.stopPulling!();
    }
    this.#links.clear();
    this.#indirect = 0;
  }
}
