// What is behind every `Room`. It opens and closes the parts, and is what a server holds.
import type { ErrorCode } from "../base/errors.ts";
import { addTraffic, Traffic } from "../base/stats.ts";
import type { DirectEditor } from "../model/editor.ts";
import type { Table } from "../model/table.ts";
import type { Host } from "./environment.ts";
import { announce } from "./members/announced_limits.ts";
import { heartbeatOf } from "./members/heartbeat.ts";
import type { RoomStatus } from "./members/roster.ts";
import { RoomParts } from "./parts.ts";
import type { Checkpoints } from "./storage/checkpoints.ts";
import { watchLateWrites } from "./storage/late_writes.ts";
import type { CleanClose, RoomJournal, StoredRoom } from "./storage/types.ts";
import { Interval } from "./time/interval.ts";
import type { Member, RoomOptions, RoomStats } from "./types.ts";

/** What a server or the inspector may read of a room's model. */
export type Contents = Readonly<
  Pick<Table, "byId" | "handles" | "columns" | "columnsOf" | "rules">
>;

export class RoomCore extends RoomParts {
  readonly status: RoomStatus = this.roster;
  readonly contents: Contents = this.table;
  /** Set if its function was given data that only a store could give it again. */
  madeFromData = false;
  #allowWrites: (() => void) | undefined;

  get stats(): RoomStats {
    const { roster, tickLoop } = this;
    const traffic = new Traffic();
    let queuedBytes = 0;
    addTraffic(traffic, roster.pastTraffic);
    for (const member of roster.members.values()) {
      addTraffic(traffic, member.traffic);
      queuedBytes += member.queuedBytes;
    }
    return {
      ...traffic,
      queuedBytes,
      ticks: tickLoop.count,
      tickTime: tickLoop.lastTook,
      overruns: tickLoop.overruns,
      bytesByKey: this.encoder.bytesByKey.toRecord(),
    };
  }

  /** What a journal is to restore and keep. */
  get stored(): { table: Table<DirectEditor>; room: Checkpoints; migrate: RoomOptions["migrate"] } {
    return { table: this.table, room: this.checkpoints, migrate: this.options.migrate };
  }

  /** The member whose message is being handled, if any. */
  get author(): Member | undefined {
    return this.motion.mover?.face;
  }

  /** Has the member whose message is being handled, if any, pay for storing this much more. */
  charge(weight: number): void {
    this.table.meter!.weight += weight;
  }

  /** Warns of the first write between now and `allowWrites`. */
  watchLateWrites(name: string, warn: (line: string) => void): void {
    this.#allowWrites = watchLateWrites(this.table, name, warn);
  }

  allowWrites(): void {
    this.#allowWrites?.();
  }

  /** Runs the handlers of a step of closing now, after all that is due, even in a polled room. */
  emitNow(name: "closing" | "close"): void {
    this.tasks.add(() => this.emit(name));
    this.tasks.drain();
  }

  /** Starts to serve. `stored` is what `journal` found in its store. */
  open(host: Host, journal?: RoomJournal, stored?: StoredRoom): void {
    const { env, roster, table } = this;
    const beat = heartbeatOf(roster);
    env.host = host;
    env.logger = host.logger;
    env.halted = roster.entered = false;
    table.rules.limits = host.limits;
    roster.locked = stored?.locked ?? roster.locked;
    if (stored !== undefined) roster.listing = stored.listing;
    this.announced = announce(table, host.limits);
    this.checkpoints.start(journal);
    this.heartbeat = new Interval(host.platform, host.heartbeat, () => {
      beat();
      this.encoder.forgetSnapshots();
      if (roster.members.size === 0) this.heartbeat!.sleep();
    }, env.report);
    // A `poll()` is to handle all that has come, and a step needs its input between two ticks.
    if (host.readAtTick && !this.options.poll && !this.stepper) this.reader.start(this.tickRate);
    if (this.tickRate > 0) this.tickLoop.start(this.tickRate);
    this.timers.start();
    this.stepper?.start();
    this.history?.start();
    this.forces.start(stored?.cleanClose?.forces);
    this.studio?.open();
    this.membership.open(stored);
    this.onChange?.();
  }

  /** Stops ticking and handling messages, so that what is stored next is the last state. */
  halt(): void {
    this.tasks.drain();
    this.env.halted = true;
    this.onChange?.();
    this.tickLoop.stop();
    this.reader.stop();
    this.stepper?.stop();
    this.timers.stop();
  }

  /**
   * Stops serving. The members that are still there are suspended, and it returns what they are
   * owed. It can be opened again.
   */
  close(code: ErrorCode, message: string): CleanClose | undefined {
    this.halt();
    this.heartbeat?.stop();
    const owed = this.membership.suspend(code, message);
    this.emitNow("close");
    this.timers.stop();
    const forces = owed && this.forces.carry(this.roster.epoch);
    this.publisher.stop();
    this.env.host = undefined;
    return owed && { ...owed, forces };
  }
}
