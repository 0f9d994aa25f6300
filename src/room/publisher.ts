// Hot path: the end of a tick.
import { concat } from "../base/writer.ts";
import { countFrame, memberFrame, RESET } from "../wire/downstream.ts";
import { Channels } from "./channels.ts";
import type { RoomCore } from "./core.ts";
import type { Feed } from "./feed.ts";
import { Joiner } from "./joiner.ts";
import { Pacer } from "./pacer.ts";
import type { Seat } from "./seat.ts";
import { sameZones } from "./sight.ts";

/** Ticks that were ended for someone else wait for a member's next write, up to this much. */
const WAITING_BYTES = 64 * 1024;
const WAITING_PARTS = 1024;

const joiner = new Joiner();

/** Ends ticks: has the changes encoded once, and gives each member its share in one write. */
export class Publisher {
  readonly channels: Channels;
  readonly #core: RoomCore;
  /** The seats that have something of their own to be sent, or frames waiting to be written. */
  readonly #due = new Set<Seat>();
  /** The seats whose write does not wait for the room's next tick. */
  readonly #urgent = new Set<Seat>();
  /** The seats that may see other zones than at the last tick. */
  readonly #looking = new Set<Seat>();
  /** The seats that wait for the present. Other ticks pass them by, or they would set the pace. */
  readonly #awaiting = new Set<Seat>();
  readonly #pacer = new Pacer();
  #rosterNews: Uint8Array[] = [];
  #time = 0;

  constructor(core: RoomCore) {
    this.#core = core;
    this.channels = new Channels(
      core.table,
      (id, zone) => core.membership.seats.get(id)?.sight.watches(zone) ?? false,
    );
  }

  /** Queues an event, reply or denial. */
  send(seat: Seat, frame: Uint8Array): void {
    if (seat.gone) return;
    seat.outbox.push(frame);
    this.#due.add(seat);
    const { queuedBytes } = this.#core.table.rules.limits;
    if (seat.outbox.cost <= queuedBytes) return;
    const message = `More messages waited for the client than limits.queuedBytes (${queuedBytes})`;
    this.#core.membership.remove(seat, "too-slow", message);
  }

  /** Has the next tick look at a seat, even if nothing else happens. */
  attend(seat: Seat): void {
    this.#due.add(seat);
  }

  /** Ends the tick for a seat as soon as the work in hand is done. */
  urge(seat: Seat): void {
    if (seat.gone) return;
    if (this.#urgent.size === 0) {
      queueMicrotask(() => {
        if (this.#urgent.size > 0) this.#endTickFor(this.#urgent);
      });
    }
    this.#urgent.add(seat);
  }

  /** Sends a seat the present soon. Those who ask close together share one encoding. */
  present(seat: Seat): void {
    this.#awaiting.add(seat);
    this.#pacer.soon(this.#core.host!.platform, () => this.#endTickFor(this.#awaiting));
  }

  #endTickFor(waiting: Set<Seat>): void {
    const seats = [...waiting];
    waiting.clear();
    this.endTick(seats);
  }

  /** Has the next tick work out anew what a seat sees. */
  lookAgain(seat: Seat): void {
    seat.sight.changed = true;
    this.#looking.add(seat);
    this.#due.add(seat);
  }

  /** Queues a change of the roster for everyone. */
  announce(frame: Uint8Array): void {
    this.#rosterNews.push(frame);
  }

  forget(seat: Seat): void {
    for (const seats of [this.#due, this.#urgent, this.#looking, this.#awaiting]) {
      seats.delete(seat);
    }
  }

  stop(): void {
    this.#pacer.stop();
    this.#time = 0;
    this.channels.forgetPresents();
  }

  /** Ends the tick for seats that are about to be closed: even those behind get all of it. */
  lastWords(seats: readonly Seat[]): void {
    for (const seat of seats) {
      const { feed } = seat;
      this.#awaiting.delete(seat);
      if (feed === undefined) continue;
      feed.ending = true;
      if (feed.state === "stalled") feed.state = "due";
    }
    this.endTick(seats);
  }

  /** Ends the tick, and writes to `targets`, or to everyone. It runs none of the users' code. */
  endTick(targets?: readonly Seat[], at?: number): void {
    const { editor, membership, storing, host } = this.#core;
    const changed = this.channels.encode(editor.moved, this.#updateSights());
    const news = this.#rosterNews.length > 0 ? concat(this.#rosterNews) : undefined;
    if (news !== undefined) this.#rosterNews = [];
    for (const seat of targets ?? []) if (!seat.gone) this.#due.add(seat);
    const seats = [...(changed || news ? membership.seats.values() : this.#due)];
    for (const seat of seats) this.#gatherChanges(seat, news);
    this.channels.commit();
    storing.keeper?.collect();
    editor.commit();
    if (seats.length === 0) return;
    this.#time = Math.max(this.#time, at ?? host!.platform.now());
    this.#write(seats, targets && new Set(targets));
  }

  /** Completes the tick of each seat. With `chosen`, the others' writes may wait. */
  #write(seats: readonly Seat[], chosen: ReadonlySet<Seat> | undefined): void {
    const { membership } = this.#core;
    const tick = countFrame("tick", Math.round(this.#time));
    let roster: Uint8Array | undefined;
    this.#due.clear();
    for (const seat of seats) {
      const { feed, sight } = seat;
      const fresh = feed?.state === "due" && !this.#awaiting.has(seat);
      if (fresh) {
        feed.parts.push(RESET, roster ??= concat(membership.joined().map(memberFrame)));
        feed.state = "live";
        seat.stage = "seated";
      }
      if (feed?.state === "live") {
        if (fresh || sight.changed) sight.gatherPresents(feed.parts);
        this.#finish(seat, feed, tick, fresh || (chosen?.has(seat) ?? true));
      } else feed?.write(joiner);
      sight.changed = false;
    }
    joiner.flush();
  }

  /** Returns the slots whose owners watch other zones now. */
  #updateSights(): number[] {
    const { grid, editor, membership } = this.#core;
    for (const id of grid?.update() ?? []) {
      const seat = membership.seats.get(id);
      if (seat !== undefined) this.#looking.add(seat);
    }
    const review: number[] = [];
    if (this.#looking.size === 0) return review;
    for (const seat of this.#looking) {
      const nearby = grid?.around(seat.id);
      if (nearby !== undefined && !sameZones(nearby, seat.sight.nearby)) {
        seat.sight.nearby = nearby;
        this.lookAgain(seat);
      }
      if (!seat.sight.changed) continue;
      for (const { slot } of editor.ownedBy(seat.id)) review.push(slot);
    }
    this.#looking.clear();
    return review;
  }

  #gatherChanges(seat: Seat, news: Uint8Array | undefined): void {
    const { feed } = seat;
    if (feed?.state !== "live") return;
    if (feed.isBehind(this.#core.table.rules.limits.backlogBytes)) {
      feed.state = "stalled";
      return seat.sight.unsubscribe();
    }
    if (news !== undefined) feed.parts.push(news);
    seat.sight.gatherChanges(feed.parts);
  }

  #finish(seat: Seat, feed: Feed, tick: Uint8Array, write: boolean): void {
    const { inbox, outbox, traffic } = seat;
    if (outbox.hasUnsent) traffic.messagesSent += outbox.gather(feed.parts);
    if (inbox.handled !== feed.ackedHandled || inbox.stored !== feed.ackedStored) {
      feed.parts.push(countFrame("ack", inbox.handled, inbox.stored));
      feed.ackedHandled = inbox.handled;
      feed.ackedStored = inbox.stored;
    }
    if (feed.midTick) {
      feed.endTick(tick);
      traffic.messagesSent++;
    }
    if (write || feed.waitingBytes > WAITING_BYTES || feed.parts.length > WAITING_PARTS) {
      feed.write(joiner);
    } else if (feed.parts.length > 0) this.#due.add(seat);
  }
}
