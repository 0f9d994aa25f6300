// Serves the members whose mirrors leave the shared bytes: those who fall behind, and those for whom
// zones lag. The publisher calls it for no other member.
import type { Writer } from "../../base/writer.ts";
import type { DirectEditor } from "../../model/editor.ts";
import type { Table } from "../../model/table.ts";
import { FRAME } from "../../wire/frame.ts";
import { writeAges } from "../../wire/state/motion.ts";
import { dialectOf } from "../../wire/state/state_writer.ts";
import type { DeltaEncoder } from "../channels/delta_encoder.ts";
import type { Environment } from "../environment.ts";
import type { LastForces } from "../forces/last_forces.ts";
import type { MemberState } from "../members/member_state.ts";
import type { SendQueue } from "../outbound/send_queue.ts";
import { Allowance } from "./allowance.ts";
import { Arrears, type LaggingObject } from "./arrears.ts";
import { bytesPerObject } from "./baseline.ts";
import { laggingSight } from "./lagging_sight.ts";
import type { LaggingZones } from "./lagging_zones.ts";
import { Revisions } from "./revisions.ts";

/** A slow client's baselines may take this part of the spare memory. Else it will get a snapshot. */
const MOST_OF_SPARE = 1 / 16;

interface Parts {
  readonly env: Pick<Environment, "host">;
  readonly table: Table<DirectEditor>;
  readonly encoder: Pick<DeltaEncoder, "zones" | "bytesByKey">;
  readonly forces: Pick<LastForces, "all">;
  readonly motion: { readonly tickTime: number };
}

interface Account {
  readonly arrears: Arrears;
  readonly allowance: Allowance;
  /** The member's rates at its last tick. */
  lagging?: LaggingZones;
  /** The changes of the roster that it has missed, and their size. */
  news: Uint8Array[];
  newsBytes: number;
  /** The time of the last tick that it was sent before it fell behind. */
  pausedAt: number;
  /** The memory that the server has been told of. */
  reported: number;
}

export class NarrowLinks {
  readonly #parts: Parts;
  readonly #revisions: Revisions;
  /** One holds while its `arrears` are the member's `keeper`, which unsubscribing ends. */
  readonly #accounts = new Map<MemberState, Account>();

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#revisions = new Revisions(parts.table);
  }

  #accountOf(member: MemberState): Account | undefined {
    const account = this.#accounts.get(member);
    return account?.arrears === member.visibility.keeper ? account : undefined;
  }

  /** Notes what the tick changes, before the table forgets it. Adds to `due` whom that may concern. */
  record(due: Set<MemberState>): void {
    const accounts = this.#accounts, revisions = this.#revisions, before = revisions.present;
    if (accounts.size === 0) return;
    for (const member of accounts.keys()) if (!this.#accountOf(member)) accounts.delete(member);
    if (accounts.size === 0) return revisions.clear();
    revisions.users = accounts.size;
    revisions.record();
    if (revisions.present === before) return;
    for (const member of accounts.keys()) if (member.sendQueue?.state === "live") due.add(member);
  }

  /** Ends a member's subscriptions after a tick, and notes what its mirror will then hold. */
  pause(member: MemberState, queue: SendQueue, now: number): void {
    const { env, table, motion } = this.#parts, { visibility } = member;
    const channels = visibility.channels(),
      span = channels.reduce((sum, { span }) => sum + span, 0);
    const bytes = span * bytesPerObject(table.declared) + this.#revisions.share;
    const fits = bytes <= env.host!.memory.spare * MOST_OF_SPARE;
    const account = fits ? this.#open(member, queue, now) : undefined;
    for (const channel of channels) account?.arrears.keep(channel, motion.tickTime);
    visibility.unsubscribe();
    visibility.keeper = account?.arrears;
    if (account === undefined) return;
    account.pausedAt = motion.tickTime;
    this.#report(account);
  }

  /** Keeps changes of the roster for a member that is sent no ticks. */
  missed(member: MemberState, news: Uint8Array): void {
    const account = this.#accountOf(member);
    if (account === undefined) return;
    account.news.push(news);
    // The roster itself is then likely to be less.
    account.newsBytes += news.length;
    if (account.newsBytes > this.#parts.env.host!.limits.backlogBytes) {
      member.visibility.unsubscribe();
    }
  }

  /** Begins a catch-up with what `missed` kept. Returns the time of its mirror, unless it starts from nothing. */
  resume(member: MemberState, parts: Uint8Array[]): number | undefined {
    const account = this.#accountOf(member);
    if (account === undefined) return undefined;
    for (const news of account.news.splice(0)) parts.push(news);
    account.newsBytes = 0;
    return account.pausedAt;
  }

  /** Takes over the zones that were live and lag now, once the mirror has this tick's changes. */
  takeOver(member: MemberState, queue: SendQueue, now: number): void {
    const { arrears } = this.#open(member, queue, now), { tickTime } = this.#parts.motion;
    member.visibility.release((channel) => arrears.takeOver(channel, tickTime));
  }

  /**
   * Adds to a member's tick, after its live channels, what it is owed apart from those. `after` says
   * what went before: a tick, a gap, or nothing at all. Returns whether more waits.
   */
  gather(
    member: MemberState,
    queue: SendQueue,
    after: "tick" | "gap" | "nothing",
    now: number,
  ): boolean {
    const { visibility } = member, { tickTime } = this.#parts.motion;
    const account = this.#open(member, queue, now), { arrears, allowance } = account;
    // With other tags live zones are dropped, so any that lag from now on have not been taken over.
    const dropped = after === "tick" && visibility.flipped.size > 0 &&
      visibility.sightChanged;
    const sameRules = account.lagging === visibility.lagging && !visibility.sightChanged;
    if (after === "tick" && sameRules && !queue.isLastTick) arrears.notice(visibility.flipped);
    else arrears.review(after === "nothing" || dropped || queue.isLastTick);
    account.lagging = visibility.lagging;
    arrears.gatherUrgent(tickTime, queue.parts);
    if (visibility.lagging === undefined) {
      visibility.keeper = undefined;
      return false;
    }
    const bytes = allowance.take(queue, member.budget, ...queue.count(), now);
    const spent = arrears.waiting > 0 ? arrears.gatherPiece(bytes, tickTime, queue.parts) : 0;
    if (spent > 0) allowance.spend(spent);
    // A ping ahead of the first piece gives the latency that the next are measured against.
    if (spent > 0 && queue.time(now)) member.link!.ping([]);
    this.#report(account);
    return arrears.waiting > 0;
  }

  #open(member: MemberState, queue: SendQueue, now: number): Account {
    let account = this.#accountOf(member);
    if (account !== undefined) return account;
    const { table, encoder } = this.#parts, { visibility } = member, { features } = member.link!;
    const arrears = visibility.keeper = new Arrears(
      {
        table,
        revisions: this.#revisions,
        bytesByKey: encoder.bytesByKey,
        dialect: dialectOf(features),
        fits: (object, column) => visibility.reads(object, column),
      },
      laggingSight(visibility, encoder.zones, table),
      (writer, entries) => features.has("motion") && this.#writeForces(member, writer, entries),
    );
    const allowance = new Allowance(now, queue.count()[0]);
    account = { arrears, allowance, news: [], newsBytes: 0, pausedAt: -Infinity, reported: 0 };
    this.#revisions.users = this.#accounts.set(member, account).size;
    return account;
  }

  /** A force counts as made when its lagging object is sent, so that views jump then. */
  #writeForces(
    { visibility }: MemberState,
    writer: Writer,
    entries: readonly LaggingObject[],
  ): void {
    const { forces, table } = this.#parts;
    if (forces.all.size === 0) return;
    for (const { object, baseline, index, sentAt } of entries) {
      for (const [key, all] of (sentAt > -Infinity && forces.all.get(object)) || []) {
        const column = table.find(key);
        if (all.at(-1)!.time <= sentAt || !column || !visibility.reads(object, column)) continue;
        writeAges(writer, FRAME.forced, baseline!.number, column, [{ index, age: 0 }]);
      }
    }
  }

  #report(account: Account): void {
    const { bytes } = account.arrears;
    if (bytes > account.reported) this.#parts.env.host!.memory.grew(bytes - account.reported);
    account.reported = bytes;
  }

  stop(): void {
    this.#accounts.clear();
    this.#revisions.clear();
  }
}
