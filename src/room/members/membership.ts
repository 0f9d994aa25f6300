// A member's life: joining, rejoining or being restored, and leaving or being suspended.
import type { ErrorCode, LeaveReason } from "../../base/errors.ts";
import { printable, quote, toHex } from "../../base/text.ts";
import type { DirectEditor } from "../../model/editor.ts";
import type { Rules } from "../../model/rules.ts";
import { equalHeld } from "../../schema/values/held.ts";
import { closeFrame, leftFrame, memberFrame } from "../../wire/messages/downstream.ts";
import type { FramedLink } from "../../wire/framed_link.ts";
import type { Environment } from "../environment.ts";
import type { Area } from "../interest/area.ts";
import type { ZoneTracker } from "../interest/zone_tracker.ts";
import type { Rate, Watch } from "../narrow/rates.ts";
import type { Publisher } from "../outbound/publisher.ts";
import { type Tagger, type Tagging, UNTAGGED, UNTOUCHED } from "../sight/tagger.ts";
import { readPassage, type Travel, writePassage } from "../remote/travel.ts";
import type { Arrival } from "../remote/types.ts";
import type { Checkpoints } from "../storage/checkpoints.ts";
import { resumeCleanClose, takeCleanClose } from "../storage/clean_close.ts";
import type { CleanClose, StoredMember, StoredRoom } from "../storage/types.ts";
import type { TaskQueue } from "../time/task_queue.ts";
import type { MemberState } from "./member_state.ts";
import type { Features, Presence } from "./presence.ts";
import type { Roster } from "./roster.ts";

const MISBEHAVIOUR: readonly LeaveReason[] = ["protocol-error", "rate-limit", "too-slow"];

const REPLACED = "Another client has taken this seat";

/** A client that has been admitted. */
export interface Newcomer extends Omit<StoredMember, "id" | "handled" | "watching"> {
  /** The secret of which `secret` is the digest. */
  readonly secretText: string;
  readonly features: Features;
  readonly needs?: Travel["needs"];
  readonly arrival?: Arrival;
}

/** A member that comes from another room. */
export type Arriver = Omit<StoredMember, "id" | "handled" | "watching">;

interface Parts {
  readonly zones: Pick<ZoneTracker, "watch" | "watchArea" | "restore">;
  readonly tagger: Tagger;
  readonly env: Environment;
  readonly roster: Roster;
  readonly presence: Presence;
  readonly publisher: Publisher;
  readonly checkpoints: Checkpoints;
  readonly tasks: TaskQueue;
  readonly editor: DirectEditor;
  readonly rules: Pick<Rules, "catalog" | "limits">;
  makeMember(stored: StoredMember, firstNumber: number): MemberState;
  /** Runs the room's handlers of that name. */
  emit(name: "join" | "rejoin" | "leave" | "restore", ...args: unknown[]): void;
}

export class Membership {
  /** The number of a new member's first message in each direction. Tests start near 2^32. */
  firstNumber = 1;
  readonly #parts: Parts;
  /** The tasks that will run `join` handlers. They go with their members, or would pile up unpolled. */
  readonly #joining = new Map<MemberState, () => void>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Starts a new epoch, with the members that a store had, all of them away. */
  open(stored: StoredRoom | undefined): void {
    const { env, roster, presence, publisher, rules, tasks, emit } = this.#parts;
    roster.epoch = toHex(env.host!.platform.random(8));
    roster.lastId = Math.max(roster.lastId, stored?.lastMemberId ?? 0);
    const members = (stored?.members ?? []).map((member) => this.#add(member));
    for (const member of members) {
      member.stage = "mirroring";
      member.travel.passage = readPassage(this.#parts.checkpoints.ledger, member.id);
      roster.faces.set(member.id, member.face);
      presence.awaitResume(member, 0);
    }
    if (stored?.cleanClose) resumeCleanClose(stored.cleanClose, roster, rules, publisher.shared);
    const refused = members.filter((member) => !this.#retagRestored(member));
    for (const { face } of members) tasks.add(() => emit("restore", face));
    for (const member of refused) this.remove(member, "dismissed", UNTAGGED);
    // Only a crash leaves these in a store. Waiting for them could only end in this reason.
    for (const member of members) if (!member.resumable) this.remove(member, "timeout");
  }

  /** Returns false, and leaves the member without tags, if the room's `tags` option fails. */
  #retagRestored(member: MemberState): boolean {
    try {
      this.tag(member, this.#parts.tagger.retag(member.auth, member.tagging));
      return true;
    } catch {
      this.tag(member, UNTOUCHED);
      return false;
    }
  }

  #add(stored: StoredMember): MemberState {
    const { roster, publisher, zones, makeMember } = this.#parts;
    const member = makeMember(stored, this.firstNumber);
    roster.add(member);
    zones.restore(member, stored);
    publisher.reviewZones(member);
    return member;
  }

  join(framed: FramedLink, newcomer: Newcomer): void {
    const { env, roster, presence, publisher, checkpoints, tasks, emit } = this.#parts;
    const id = ++roster.lastId;
    const member = this.#add({ ...newcomer, id, handled: this.firstNumber - 1, watching: [] });
    const { needs, arrival } = newcomer, { travel } = member;
    travel.needs = needs;
    if (arrival) travel.passage = { arrival: Object.freeze(arrival), hops: 0, handled: 0 };
    const link = presence.attach(member, framed, newcomer.features);
    const join = (): void => {
      this.#joining.delete(member);
      member.stage = "joined";
      if (arrival) writePassage(checkpoints.ledger, id, travel.passage);
      roster.faces.set(id, member.face);
      checkpoints.changed(member);
      publisher.announce(memberFrame(member));
      const named = member.name === undefined ? "" : ` as ${quote(member.name)}`;
      env.log("info", id, `joined from ${printable(member.address)}${named}`);
      emit("join", member.face);
      // No client learns an id or a secret that a restart could forget.
      checkpoints.whenStored(() => presence.welcome(member, link, newcomer.secretText));
    };
    this.#joining.set(member, join);
    tasks.add(join);
  }

  /** Adds a member that another room has sent. It is away until its client resumes here. */
  arrive(arriver: Arriver, travel: Travel): MemberState {
    const { env, roster, presence, publisher, checkpoints, tasks, emit } = this.#parts;
    const id = ++roster.lastId;
    const member = this.#add({ ...arriver, id, handled: this.firstNumber - 1, watching: [] });
    Object.assign(member.travel, travel);
    const tagged = this.#retagRestored(member);
    // After the `leave` of any member whose seat it takes.
    tasks.add(() => {
      roster.faces.set(id, member.face);
      if (member.gone) {
        // Another arrival in the same poll took its seat. The room still gets its data.
        emit("join", member.face);
        return this.#leave(member, "replaced");
      }
      member.stage = "mirroring";
      writePassage(checkpoints.ledger, id, travel.passage);
      checkpoints.changed(member);
      publisher.announce(memberFrame(member));
      presence.awaitResume(member, 0);
      env.log("info", id, `came from the room ${quote(travel.passage!.arrival.from!)}`);
      emit("join", member.face);
      if (!tagged) this.remove(member, "dismissed", UNTAGGED);
    });
    return member;
  }

  stateOf(id: number): MemberState | undefined {
    return this.#parts.roster.members.get(id);
  }

  /** Has a member leave for another room. Its link, if it has one, is the caller's to end. */
  depart(member: MemberState, room: string): FramedLink | undefined {
    const { presence, publisher } = this.#parts;
    publisher.lastWords([member]);
    const link = presence.detach(member), ignore = () => {};
    if (link) link.handler = { frame: ignore, broken: () => link.abort(), closed: ignore };
    Object.assign(member.travel, { movedTo: room, answers: [] });
    this.remove(member, "left");
    return link;
  }

  /** Makes a newcomer the client of a member, in place of the one that it has or had. */
  rejoin(member: MemberState, framed: FramedLink, newcomer: Newcomer): void {
    const { env, roster, presence, publisher, checkpoints, emit } = this.#parts;
    const older = presence.detach(member);
    older?.write(closeFrame("replaced", REPLACED, false));
    older?.close();
    roster.noteDeparture(member, "replaced", REPLACED);
    member.handOver(newcomer);
    member.travel.needs = newcomer.needs;
    this.tag(member, newcomer.tagging ?? UNTOUCHED);
    const link = presence.attach(member, framed, newcomer.features);
    checkpoints.changed(member);
    publisher.announce(memberFrame(member));
    env.log("info", member.id, `rejoined from ${printable(member.address)}`);
    this.#rejoining(member, () => {
      emit("rejoin", member.face);
      checkpoints.whenStored(() => presence.welcome(member, link, newcomer.secretText));
    });
  }

  /** Queues a task in place of that of an earlier rejoin which has not been polled. */
  #rejoining(member: MemberState, run: () => void): void {
    const task = (): void => {
      this.#joining.delete(member);
      run();
    };
    this.#cancelJoining(member);
    this.#joining.set(member, task);
    this.#parts.tasks.add(task);
  }

  #cancelJoining(member: MemberState): void {
    const task = this.#joining.get(member);
    if (task !== undefined) this.#parts.tasks.cancel(task);
    this.#joining.delete(member);
  }

  /** Replaces the zones that a member watches. */
  watch(member: MemberState, watch: Watch): void {
    if (this.#parts.zones.watch(member, watch.live, watch.lagging)) this.#looksElsewhere(member);
  }

  /** Replaces the area that a member watches. */
  watchArea(member: MemberState, { area, rate }: { area?: Area; rate?: Rate }): void {
    if (this.#parts.zones.watchArea(member, area, rate)) this.#looksElsewhere(member);
  }

  setBudget(member: MemberState, budget: number | undefined): void {
    if (budget === member.budget) return;
    member.budget = budget;
    if (!member.gone) this.#parts.checkpoints.changed(member);
  }

  #looksElsewhere(member: MemberState): void {
    this.#parts.publisher.reviewZones(member);
    this.#parts.checkpoints.changed(member);
  }

  /** Replaces a member's tags. */
  tag(member: MemberState, tagging: Tagging): void {
    const same = equalHeld(tagging, member.tagging);
    member.tagging = tagging;
    if (same || member.gone) return;
    if (member.visibility.retag(tagging.tags)) this.#parts.publisher.reviewZones(member);
    this.#parts.checkpoints.changed(member);
  }

  /** Notes that the program closes the room for good. The first call decides how. */
  end(message: string, forget: boolean): void {
    const { roster } = this.#parts;
    const secrets = Array.from(roster.members.values(), ({ secret }) => toHex(secret));
    roster.ending ??= { message, forget, secrets };
  }

  /** Sends everyone what is queued, and dismisses them now, even in a polled room. */
  dismissAll(message: string): void {
    const { roster, tasks } = this.#parts;
    // Held, so that nobody sees the others leave and their objects go before it is dismissed.
    tasks.hold(() => {
      this.#parts.publisher.lastWords([...roster.members.values()]);
      for (const member of [...roster.members.values()]) this.remove(member, "dismissed", message);
    });
    tasks.drain();
  }

  /** Ends a membership: tells the client now, and the room's handlers when they next may run. */
  remove(member: MemberState, reason: LeaveReason, message = ""): void {
    const { env, roster, publisher, checkpoints, tasks } = this.#parts;
    // Once the last checkpoint is due, a member stays in the store, and so may not leave.
    if (member.gone || checkpoints.sealed) return;
    const joined = member.stage !== "admitted";
    if (reason === "dismissed") publisher.lastWords([member]);
    this.#takeOut(member, reason, message, false);
    if (reason !== "left") roster.noteDeparture(member, reason, message);
    if (joined) {
      const why = message === "" ? reason : `${reason}: ${printable(message)}`;
      env.log(MISBEHAVIOUR.includes(reason) ? "warn" : "info", member.id, `left (${why})`);
      roster.leaving.add(member);
      tasks.add(() => this.#leave(member, reason));
    } else if (roster.members.size === 0) env.host?.emptied();
  }

  #leave(member: MemberState, reason: LeaveReason): void {
    const { env, roster, publisher, checkpoints, editor, emit } = this.#parts;
    roster.leaving.delete(member);
    roster.faces.delete(member.id);
    emit("leave", member.face, reason);
    for (const object of [...editor.ownedBy(member.id)]) {
      if (object.alive && object.owner === member.id) editor.destroy(object);
    }
    publisher.announce(leftFrame(member.id, reason));
    checkpoints.left(member);
    if (member.travel.passage) writePassage(checkpoints.ledger, member.id);
    if (roster.members.size === 0) env.host?.emptied();
  }

  #takeOut(member: MemberState, code: ErrorCode, message: string, temporary: boolean): void {
    const { roster, presence, publisher } = this.#parts;
    const link = presence.detach(member);
    link?.write(closeFrame(code, message, temporary));
    link?.close();
    this.#cancelJoining(member);
    member.stage = "gone";
    member.inbox.clear();
    member.outbox.clear();
    roster.delete(member);
    publisher.forget(member);
  }

  /** The members whose clients cannot come back once the room has closed. */
  unresumable(): MemberState[] {
    const { roster, checkpoints } = this.#parts;
    return [...roster.members.values()]
      .filter((member) =>
        !checkpoints.journal || !member.outlivesServer || member.inbox.onlyLeaving
      );
  }

  /** Sends those members what is queued, and has them leave now, even in a polled room. */
  closeUnresumable(message: string): void {
    const members = this.unresumable();
    this.#parts.publisher.lastWords(members);
    for (const member of members) {
      if (member.inbox.onlyLeaving) this.remove(member, "left");
      else this.remove(member, "server-closed", message);
    }
    this.#parts.tasks.drain();
  }

  /**
   * Lets everyone go with no `leave`, to resume when the room is next opened from its store.
   * Returns what they are still owed.
   */
  suspend(code: ErrorCode, message: string): CleanClose | undefined {
    const { roster, publisher, rules } = this.#parts;
    publisher.lastWords([...roster.members.values()]);
    const owed = takeCleanClose(roster, rules);
    for (const member of [...roster.members.values()]) {
      this.#takeOut(member, code, message, true);
      roster.faces.delete(member.id);
    }
    return owed;
  }
}
