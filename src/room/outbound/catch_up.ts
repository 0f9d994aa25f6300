// Who is sent the present in place of ticks: a client that is new or resumes, and a slow one, which
// is skipped until it has caught up. Clients can ask for that as often as they like, so it is paced.
import type { Environment } from "../environment.ts";
import type { MemberState } from "../members/member_state.ts";

/** Snapshots take at most about one part in this many of the server's time. */
const SPACING = 5;
/** However long they took, the next are due within this many ms: a client waits only so long. */
const LONGEST_PAUSE = 1000;
/** The pause after snapshots that took all the memory that could be spared, in ms. */
const MEMORY_PAUSE = 200;

export class CatchUp {
  readonly #env: Environment;
  readonly #endTick: (members: MemberState[]) => void;
  /** Those who wait for the next snapshot. Other ticks pass them by, or they would set the pace. */
  readonly #waiting = new Set<MemberState>();
  #cancel: (() => void) | undefined;
  #nextAt = 0;
  /** The memory that the snapshots of the present round may take. */
  #allowance = Infinity;
  #copiedBefore: number | undefined;

  constructor(env: Environment, endTick: (members: MemberState[]) => void) {
    this.#env = env;
    this.#endTick = endTick;
  }

  /** A member has confirmed more of what it was sent. */
  confirmed(member: MemberState): void {
    if (!member.sendQueue?.resumeIfCaughtUp()) return;
    // The link is empty now, so this tells whether it was its latency that has grown.
    member.link!.ping([]);
    this.request(member);
  }

  /** Has a member sent the present soon. Those who ask close together share one encoding. */
  request(member: MemberState): void {
    this.#waiting.add(member);
    this.#schedule();
  }

  #schedule(): void {
    const { platform, memory } = this.#env.host!;
    this.#cancel ??= platform.after(this.#nextAt - platform.now(), () => {
      const members = [...this.#waiting], start = platform.now();
      this.#waiting.clear();
      this.#cancel = undefined;
      this.#allowance = memory.spare;
      this.#copiedBefore = undefined;
      this.#endTick(members);
      this.#allowance = Infinity;
      const end = platform.now(), putOff = this.#waiting.size > 0 && this.#cancel === undefined;
      const pause = Math.min((end - start) * (SPACING - 1), LONGEST_PAUSE);
      this.#nextAt = end + Math.max(pause, putOff ? MEMORY_PAUSE : 0);
      if (putOff && this.#env.host !== undefined) this.#schedule();
    });
  }

  /**
   * Whether the tick that is ending, whose writes take `copied` bytes so far, is to send a member the
   * present. Members with different zones each get a copy, so a crowd of them may have to take turns.
   */
  isDue(member: MemberState, copied: number): boolean {
    if (member.sendQueue?.state !== "due" || this.#waiting.has(member)) return false;
    // Counted from the round's first snapshot, which is always sent.
    this.#copiedBefore ??= copied;
    if (copied - this.#copiedBefore <= this.#allowance || member.sendQueue.isLastTick) return true;
    this.#waiting.add(member);
    return false;
  }

  /** The next tick is a member's last, so it gets all of it, however far behind it is. */
  hurry(member: MemberState): void {
    this.forget(member);
    member.sendQueue?.expectLastTick();
  }

  forget(member: MemberState): void {
    this.#waiting.delete(member);
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
    this.#nextAt = 0;
  }
}
