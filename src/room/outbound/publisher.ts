// Ends ticks: has the changes encoded once, and gives each member its share in one write. Hot path.
import { soon } from "../../base/platform.ts";
import { concat } from "../../base/writer.ts";
import type { DirectEditor } from "../../model/editor.ts";
import { countFrame, memberFrame, RESET } from "../../wire/messages/downstream.ts";
import type { Studio } from "../broadcast/studio.ts";
import type { ChannelExtras } from "../channels/channel.ts";
import type { DeltaEncoder } from "../channels/delta_encoder.ts";
import type { Costs } from "../costs.ts";
import type { Environment } from "../environment.ts";
import type { Forces } from "../forces/forces.ts";
import type { ZoneTracker } from "../interest/zone_tracker.ts";
import type { MemberState } from "../members/member_state.ts";
import type { Orphans } from "../members/orphans.ts";
import type { Roster } from "../members/roster.ts";
import type { Motion } from "../motion/motion.ts";
import type { MotionEncoder } from "../motion/motion_encoder.ts";
import type { NarrowLinks } from "../narrow/narrow_links.ts";
import type { Stepper } from "../step/stepper.ts";
import type { CatchUp } from "./catch_up.ts";
import { laggingFrom } from "./outbox.ts";
import type { SendQueue } from "./send_queue.ts";
import { SharedFrames, type Sharing } from "./shared_frames.ts";
import { WriteBatch } from "./write_batch.ts";

/** A tick that ends early for one member is kept for the others' next writes, up to this much. */
const WAITING_BYTES = 64 * 1024;
const WAITING_PARTS = 1024;

/** What sending a message weighs in `Costs`, besides its bytes. */
const FRAME_WEIGHT = 4;

const batch = new WriteBatch();

type Members = readonly MemberState[];

interface Parts {
  readonly env: Environment;
  readonly editor: DirectEditor;
  readonly roster: Roster;
  readonly orphans: Orphans;
  readonly zones: ZoneTracker;
  readonly encoder: DeltaEncoder;
  readonly motion: Motion;
  readonly forces: Forces;
  readonly motionEncoder: MotionEncoder;
  readonly narrow: NarrowLinks;
  readonly catchUp: CatchUp;
  readonly costs: Costs;
  /** The next tick has something to send. */
  wake(): void;
  /** The table is about to forget what changed, in a tick that goes to `members`. */
  committing(members: Members): void;
  /** A tick is over. */
  ended(): void;
  tooSlow(member: MemberState, message: string): void;
  /** Nobody knows how much of a tick this member's link was given. */
  writeFailed(member: MemberState): void;
}

function gatherMotion(member: MemberState, { parts }: SendQueue, extras: ChannelExtras): void {
  if (member.link!.features.has("motion")) member.visibility.gatherExtras(extras, parts);
}

export class Publisher {
  /** Has every member whose events pile up, and perhaps some that have caught up since. */
  readonly laggards: Set<MemberState> = new Set();
  readonly shared: SharedFrames = new SharedFrames();
  /** How often a tick has been ended for some members ahead of its time. */
  earlyTicks = 0;
  /** Set once the room has spectators or recordings. */
  studio: Studio | undefined;
  /** Set in a room that steps. */
  stepper: Pick<Stepper, "tickFor"> | undefined;
  readonly #parts: Parts;
  /** The members that have something of their own to be sent, or frames waiting to be written. */
  #due = new Set<MemberState>();
  /** The members whose write does not wait for the room's next tick. */
  readonly #urgent = new Set<MemberState>();
  /** The members whose links are to be pinged after the writes of the tick that is ending. */
  readonly #timed: MemberState[] = [];
  #rosterNews: Uint8Array[] = [];

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Queues an event, reply or denial. One that goes to others too has a `sharing`. */
  send(member: MemberState, frame: Uint8Array, sharing?: Sharing): void {
    if (member.gone) return;
    const { outbox } = member;
    const { limits, memory } = this.#parts.env.host!, { queuedBytes } = limits;
    memory.grew(outbox.push(frame, sharing));
    this.#parts.costs.weight += FRAME_WEIGHT + frame.length / 32;
    this.attend(member);
    if (outbox.eventsCost <= laggingFrom(limits)) return;
    this.laggards.add(member);
    // Answers are bounded where they are made, so that a client's own calls cannot get it closed.
    if (outbox.eventsCost <= queuedBytes) return;
    const message = `More events waited for the client than limits.queuedBytes (${queuedBytes})`;
    this.#parts.tooSlow(member, message);
  }

  /** Queues a change of the roster for everyone. */
  announce(frame: Uint8Array): void {
    this.studio?.rosterNews(frame);
    if (this.#parts.roster.hidden) return;
    this.#rosterNews.push(frame);
    this.#parts.wake();
  }

  /** Has the next tick look at a member, even if nothing else happens. */
  attend(member: MemberState): void {
    this.#due.add(member);
    this.#parts.wake();
  }

  /** Has the next tick work out anew what a member sees. */
  reviewZones(member: MemberState): void {
    member.visibility.changed = true;
    this.#parts.zones.looking.add(member);
    this.attend(member);
  }

  /** Ends the tick for a member as soon as the work in hand is done. */
  urge(member: MemberState): void {
    if (member.gone) return;
    if (this.#urgent.size === 0) {
      soon(() => {
        if (this.#urgent.size > 0) this.#endUrgentTick();
      });
    }
    this.#urgent.add(member);
  }

  forget(member: MemberState): void {
    const { zones, catchUp } = this.#parts;
    for (const members of [this.#due, this.#urgent, this.laggards, zones.looking]) {
      members.delete(member);
    }
    catchUp.forget(member);
  }

  stop(): void {
    this.#parts.motion.stop();
    this.#parts.forces.stop();
    this.#parts.catchUp.stop();
    this.#parts.narrow.stop();
    this.#parts.encoder.forgetSnapshots();
  }

  /** Ends the tick for members that are about to be closed: even those behind get all of it. */
  lastWords(members: Members): void {
    for (const member of members) this.#parts.catchUp.hurry(member);
    this.endTick(members);
  }

  /** Ends the tick, and writes to `targets`, or to everyone. What fails is reported, never thrown. */
  endTick(targets?: Members, at?: number): void {
    if (targets?.length) this.earlyTicks++;
    if (this.#parts.env.acting) soon(() => this.endTick(targets, at));
    else this.#end(targets, at);
  }

  #endUrgentTick(): void {
    const members = [...this.#urgent];
    this.#urgent.clear();
    this.#end(members, undefined, members);
  }

  /** `hurried` are those who would not wait for the room's tick. */
  #end(targets: Members | undefined, at: number | undefined, hurried?: Members): void {
    const { env, orphans, costs, ended } = this.#parts, errors: unknown[] = [];
    orphans.destroyBefore(() => costs.ofTick(() => this.#publish(targets, at, errors), hurried));
    this.studio?.handOn();
    ended();
    // Errors wait until the tick is over, since their handlers may write to the model.
    for (const error of errors) env.report(error);
  }

  /** It runs none of the users' code, and adds what is thrown on the way to `errors`. */
  #publish(targets: Members | undefined, at: number | undefined, errors: unknown[]): void {
    const { env, editor, encoder, motion, forces, motionEncoder, committing } = this.#parts;
    const attempt = (step: () => void, recover?: () => void): void => {
      try {
        step();
      } catch (error) {
        errors.push(error);
        if (recover !== undefined) attempt(recover);
      }
    };
    let members: Members = [];
    let extras: ChannelExtras | undefined;
    motion.endTick(at ?? env.now());
    forces.endTick(motion.tickTime, editor.moved);
    attempt(() => members = this.#gather(targets), () => members = this.#startOver());
    attempt(() => encoder.commit());
    attempt(() => extras = motionEncoder.ofTick());
    attempt(() => committing(members));
    motion.commit();
    forces.commit();
    attempt(() => editor.commit());
    const { studio } = this;
    if (studio !== undefined) {
      const early = targets !== undefined;
      attempt(() => studio.endTick(motion.tickTime, extras, early), () => studio.startOver());
    }
    if (members.length === 0) return;
    let failed: Members = [];
    attempt(() => failed = this.#write(members, targets && new Set(targets), extras, errors));
    attempt(() => {
      const written = batch.flush();
      env.host?.memory.grew(written);
      for (let member; (member = this.#timed.pop());) member.link?.ping([]);
    }, () => failed = members);
    for (const member of failed) {
      if (member.connected) attempt(() => this.#parts.writeFailed(member));
    }
  }

  /** Encodes the changes, and gives each member its share. Returns the members to write to. */
  #gather(targets: Members | undefined): Members {
    const { editor, roster, zones, encoder, forces, narrow } = this.#parts;
    const changed = encoder.encode(editor.moved, zones.update(this.#due)) || forces.ofTick.size > 0;
    narrow.record(this.#due);
    if (zones.looking.size > 0) this.#parts.wake();
    this.studio?.gather();
    const news = this.#rosterNews.length > 0 ? concat(this.#rosterNews) : undefined;
    if (news !== undefined) this.#rosterNews = [];
    for (const member of targets ?? []) if (!member.gone) this.#due.add(member);
    const members = [...(changed || news ? roster.members.values() : this.#due)];
    for (const member of members) {
      const { sendQueue, visibility } = member;
      if (sendQueue?.state !== "live") {
        if (news !== undefined) narrow.missed(member, news);
        continue;
      }
      if (news !== undefined) sendQueue.parts.push(news);
      if (visibility.changed) this.#gatherFlips(member, sendQueue, "gatherDrops");
      visibility.gatherChanges(sendQueue.parts);
    }
    return members;
  }

  // Apart from its callers, so that the closure costs nothing for a member whose zones are unchanged.
  #gatherFlips(
    member: MemberState,
    { parts }: SendQueue,
    step: "gatherDrops" | "gatherSnapshots",
  ): void {
    this.#parts.costs.time(member.id, () => member.visibility[step](parts));
  }

  /**
   * Adds what a mirror lacks of the present: since it fell behind, or else all of it. That is billed
   * to nobody, since `CatchUp` paces it. Returns the mirror's time, if it keeps what it has.
   */
  #gatherPresent(
    member: MemberState,
    queue: SendQueue,
    roster: () => Uint8Array,
    now: number,
  ): number | undefined {
    const { narrow, costs } = this.#parts, { visibility } = member, { parts } = queue;
    let since: number | undefined;
    costs.time(undefined, () => {
      since = narrow.resume(member, parts);
      const resumed = since !== undefined;
      if (!resumed) parts.push(RESET, roster());
      visibility.subscribe(member.link!.features, parts);
      if (!resumed && visibility.lagging === undefined) return;
      if (narrow.gather(member, queue, resumed ? "gap" : "nothing", now)) this.attend(member);
    });
    return since;
  }

  /** Adds the zones that came into sight, for a member that has or had lagging ones, and those. */
  #gatherLagging(member: MemberState, queue: SendQueue, now: number): void {
    const { narrow, costs } = this.#parts, { visibility } = member;
    costs.time(visibility.changed ? member.id : undefined, () => {
      if (visibility.changed) {
        narrow.takeOver(member, queue, now);
        visibility.gatherSnapshots(queue.parts);
      }
      if (narrow.gather(member, queue, "tick", now)) this.attend(member);
    });
  }

  /** Gives up a tick that failed halfway: everyone is sent the present in its place. */
  #startOver(): Members {
    const members = [...this.#parts.roster.members.values()];
    for (const { sendQueue, visibility } of members) {
      visibility.unsubscribe();
      sendQueue?.abandonTick();
    }
    this.#rosterNews = [];
    this.studio?.startOver();
    this.#parts.encoder.rebuild();
    return members;
  }

  /**
   * Completes the tick of each member. With `chosen`, the others' writes may wait. Returns the
   * members for which that failed, and adds why to `errors`.
   */
  #write(
    members: Members,
    chosen: ReadonlySet<MemberState> | undefined,
    extras: ChannelExtras | undefined,
    errors: unknown[],
  ): Members {
    const { env, roster, catchUp, motion, motionEncoder } = this.#parts, now = env.now();
    const tick = countFrame("tick", motion.tickTime);
    const failed: MemberState[] = [];
    let everyone: Uint8Array | undefined, forces: ChannelExtras | undefined;
    const knownTo = (member: MemberState) => (): Uint8Array =>
      roster.hidden ? memberFrame(member) : everyone ??= concat(roster.joined().map(memberFrame));
    this.#due = new Set();
    for (const member of members) {
      const { sendQueue, visibility } = member;
      try {
        if (sendQueue !== undefined && catchUp.isDue(member, batch.copied)) {
          sendQueue.goLive();
          member.stage = "mirroring";
          const since = this.#gatherPresent(member, sendQueue, knownTo(member), now);
          if (since !== undefined) gatherMotion(member, sendQueue, motionEncoder.ofCatchUp(since));
          else gatherMotion(member, sendQueue, forces ??= motionEncoder.ofCatchUp());
          // Only a client with actions foresees forces.
          if (since !== undefined && member.actor !== undefined) {
            gatherMotion(member, sendQueue, motionEncoder.ofOthersForces(since));
          }
          const own = motionEncoder.ofOwnForces(member, since);
          if (own !== undefined) gatherMotion(member, sendQueue, own);
          this.#finish(member, sendQueue, tick, true, now);
        } else if (sendQueue?.state === "live") {
          if (visibility.lagging ?? visibility.keeper) this.#gatherLagging(member, sendQueue, now);
          else if (visibility.changed) this.#gatherFlips(member, sendQueue, "gatherSnapshots");
          if (extras !== undefined) gatherMotion(member, sendQueue, extras);
          this.#finish(member, sendQueue, tick, chosen?.has(member) ?? true, now);
        } else sendQueue?.write(batch, now);
      } catch (error) {
        errors.push(error);
        failed.push(member);
      }
      visibility.commit();
    }
    return failed;
  }

  /** Adds a member's messages and acknowledgement, and closes its tick. It may be its last for a while. */
  #finish(
    member: MemberState,
    queue: SendQueue,
    tick: Uint8Array,
    write: boolean,
    now: number,
  ): void {
    const { inbox, outbox, traffic } = member;
    if (outbox.hasUnsent) traffic.messagesSent += outbox.gather(queue.parts);
    queue.acknowledge(inbox.handled, inbox.stored);
    const stepped = this.stepper?.tickFor(member, this.#parts.motion.tickTime, !queue.midTick);
    if (queue.midTick || stepped !== undefined) {
      queue.endTick(stepped ?? tick);
      traffic.messagesSent++;
      if (queue.stallIfBehind(this.#parts.env.host!.limits, now)) {
        return this.#pause(member, queue, now);
      }
    }
    if (write || queue.waitingBytes > WAITING_BYTES || queue.parts.length > WAITING_PARTS) {
      queue.write(batch, now);
      if (queue.hasUntimed) this.#time(member, queue, now);
    } else if (queue.parts.length > 0) this.attend(member);
  }

  #time(member: MemberState, queue: SendQueue, now: number): void {
    if (queue.wantsPing(now)) this.#timed.push(member);
    else this.attend(member);
  }

  /** The answer to the ping tells when the client has caught up. */
  #pause(member: MemberState, queue: SendQueue, now: number): void {
    const { narrow, costs } = this.#parts;
    costs.time(undefined, () => narrow.pause(member, queue, now));
    queue.write(batch, now);
    this.#timed.push(member);
  }
}
