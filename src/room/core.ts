// What is behind every `Room`. It builds the parts, hands each what it uses, and opens and closes them.
import type { ErrorCode, LeaveReason } from "../base/errors.ts";
import { Handlers } from "../base/handlers.ts";
import { Traffic } from "../base/stats.ts";
import { writeShaped } from "../model/columns/shaped_write.ts";
import { type DirectEditor, directTable } from "../model/editor.ts";
import { type Model, modelOver } from "../model/model.ts";
import type { Table } from "../model/table.ts";
import { definitions } from "../prediction/contract.ts";
import { catalogOf } from "../schema/catalog.ts";
import { Studio } from "./broadcast/studio.ts";
import { DeltaEncoder } from "./channels/delta_encoder.ts";
import { Costs, NUMBER_WEIGHT } from "./costs.ts";
import { Environment, type Host } from "./environment.ts";
import { Forces } from "./forces/forces.ts";
import { History } from "./history/history.ts";
import { withoutHistory } from "./history/options.ts";
import { ActionRunner } from "./inbound/actions.ts";
import { administer } from "./inbound/admin.ts";
import { Authority } from "./inbound/authority.ts";
import { Dispatcher } from "./inbound/dispatcher.ts";
import { FlowControl } from "./inbound/flow_control.ts";
import { RelayBrake } from "./inbound/relay_brake.ts";
import { Requests } from "./inbound/requests.ts";
import { TickReader } from "./inbound/tick_reader.ts";
import { Grid } from "./interest/grid.ts";
import { Visibility } from "./interest/visibility.ts";
import { ZoneTracker } from "./interest/zone_tracker.ts";
import { Admission } from "./members/admission.ts";
import { announce, type Announced } from "./members/announced_limits.ts";
import { heartbeatOf } from "./members/heartbeat.ts";
import { MemberState } from "./members/member_state.ts";
import { Membership } from "./members/membership.ts";
import { Orphans } from "./members/orphans.ts";
import { Presence } from "./members/presence.ts";
import { type MemberCommands, PublicMember } from "./members/public_member.ts";
import { Resuming } from "./members/resuming.ts";
import { type RoomStatus, Roster } from "./members/roster.ts";
import { RoomMemory } from "./memory.ts";
import { Motion } from "./motion/motion.ts";
import { MotionEncoder } from "./motion/motion_encoder.ts";
import { NarrowLinks } from "./narrow/narrow_links.ts";
import { CatchUp } from "./outbound/catch_up.ts";
import { Events } from "./outbound/events.ts";
import { Publisher } from "./outbound/publisher.ts";
import { Screen } from "./sight/screen.ts";
import { Tagger } from "./sight/tagger.ts";
import { NO_TAGS } from "./sight/tags.ts";
import { Stepper } from "./step/stepper.ts";
import { Checkpoints } from "./storage/checkpoints.ts";
import { watchLateWrites } from "./storage/late_writes.ts";
import type { CleanClose, RoomJournal, StoredRoom } from "./storage/types.ts";
import { Interval } from "./time/interval.ts";
import { PendingHandlers } from "./time/pending_handlers.ts";
import { TaskQueue } from "./time/task_queue.ts";
import { TickLoop } from "./time/tick_loop.ts";
import { Timers } from "./time/timers.ts";
import type { Member, RoomOptions, RoomStats } from "./types.ts";

const HANDLER_NAMES = ["join", "rejoin", "leave", "restore", "tick", "closing", "close", "error"];
/** The handlers that closing waits for. */
const AWAITED = ["leave", "closing", "close"];

/** What a server or the inspector may read of a room's model. */
export type Contents = Readonly<
  Pick<Table, "byId" | "handles" | "columns" | "columnsOf" | "rules">
>;

export class RoomCore {
  readonly options: RoomOptions;
  readonly tickRate: number;
  readonly handlers: Handlers = new Handlers(HANDLER_NAMES);
  readonly pendingHandlers: PendingHandlers = new PendingHandlers();
  readonly env: Environment = new Environment((error) =>
    this.handlers.report(error, this.env.logger)
  );
  /**
   * Hears that the listing, the lock, the members or their links have changed, or that the room has
   * opened or halted. It is called in the midst of that, so it should only take note.
   */
  onChange: (() => void) | undefined;
  /** Set if its function was given data that only a store could give it again. */
  madeFromData = false;
  readonly roster: Roster = new Roster(() => this.onChange?.());
  readonly status: RoomStatus = this.roster;
  readonly table: Table<DirectEditor>;
  readonly contents: Contents;
  readonly model: Model;
  readonly editor: DirectEditor;
  readonly memory: RoomMemory;
  readonly tasks: TaskQueue;
  readonly timers: Timers;
  readonly encoder: DeltaEncoder;
  readonly publisher: Publisher;
  readonly checkpoints: Checkpoints;
  readonly events: Events;
  readonly tickLoop: TickLoop;
  readonly reader: TickReader = new TickReader();
  readonly requests: Requests;
  readonly membership: Membership;
  readonly admission: Admission;
  readonly resuming: Resuming;
  readonly #forces: Forces;
  readonly #motion: Motion;
  readonly #history: History | undefined;
  readonly #stepper: Stepper | undefined;
  #announced: Announced = { limits: {} };
  #heartbeat: Interval | undefined;
  #allowWrites: (() => void) | undefined;

  constructor(options: RoomOptions) {
    const { env, roster, reader } = this, { report } = env;
    const tickRate = this.tickRate = options.tickRate ?? 30;
    const polled = options.poll ?? false;
    this.options = options;
    roster.listing = options.listing;
    roster.hidden = !(options.roster ?? options.partition === undefined);
    // The parts are built in the order of their needs. These reach one that is built later.
    const remove = (member: MemberState, reason: LeaveReason, message?: string) =>
      this.membership.remove(member, reason, message);
    const dismiss = (member: MemberState, message?: string) => remove(member, "dismissed", message);

    // The model.
    const table = this.table = this.contents = directTable(catalogOf(options.schema)),
      { rules } = table;
    const editor = this.editor = table.editor;
    const model = this.model = modelOver(table);
    const forces = this.#forces = new Forces(table);
    const motion = this.#motion = new Motion(env, forces.ofTick);
    const screen = new Screen(rules.catalog, options.partition);
    const memory = this.memory = new RoomMemory({
      env,
      table,
      roster,
      forces: forces.last,
      sharedBytes: () => this.publisher.shared.bytes,
      keptBytes: () =>
        (this.#history?.bytes ?? 0) + (this.studio?.bytes ?? 0) +
        (this.checkpoints.ledger?.bytes ?? 0),
      spectators: () => this.studio?.gallery?.holders() ?? [],
      zones: () => this.encoder.zones.count,
      remove,
    });
    const tasks = this.tasks = new TaskQueue(polled, report);
    this.timers = new Timers(env, tasks);
    const warn = (text: string) => env.warn(text);
    const grid = options.interest && new Grid(options.interest, table, editor, warn);
    const orphans = new Orphans(
      table,
      (id) => roster.hasLeft(id),
      (message) => env.log("warn", undefined, message),
    );
    table.notices.report = report;
    editor.ticked = true;
    editor.writeShaped = writeShaped;
    editor.onOwned = (object, created) => orphans.note(object, created);
    const history = this.#history = options.history &&
      new History(options.history, {
        env,
        table,
        motion,
        forces,
        screen,
        tickRate,
        isShort: () => memory.shortage(0) !== undefined,
        actions: options.actions?.names,
      });
    const costs = table.meter = new Costs({ table, members: roster.members, now: () => env.now() });
    editor.onPut = (object, entry) => {
      costs.weight += NUMBER_WEIGHT;
      motion.written(object, entry);
      history?.written(object, entry);
    };
    editor.onForced = (object, key) => forces.add(object, key, motion.mover);

    // What members are sent.
    const encoder = this.encoder = new DeltaEncoder(
      table,
      screen,
      (id, zone, partition) =>
        roster.members.get(id)?.visibility.receives(zone, partition) ?? false,
      costs,
      (object) => grid && motion.moves.get(grid.key)?.get(object)?.member,
    );
    const zones = new ZoneTracker({ table, editor, grid, roster, encoder, costs });
    const catchUp = new CatchUp(env, (members) => this.publisher.endTick(members));
    const publisher = this.publisher = new Publisher({
      env,
      editor,
      roster,
      orphans,
      zones,
      encoder,
      motion,
      forces,
      motionEncoder: new MotionEncoder(motion, forces, table, encoder),
      narrow: new NarrowLinks({ env, table, encoder, forces: forces.last, motion }),
      catchUp,
      costs,
      wake: () => {
        this.tickLoop.wake();
        this.#heartbeat?.wake();
      },
      committing: (members) => {
        this.checkpoints.journal?.collect();
        history?.record(members);
      },
      ended: () => memory.report(),
      tooSlow: (member, message) => remove(member, "too-slow", message),
      // A client that resumes is sent the present, and its messages.
      writeFailed: (member) => presence.disconnect(member),
    });
    const checkpoints = this.checkpoints = new Checkpoints({
      roster,
      publisher,
      costs,
      selfTicking: tickRate > 0,
      modelChanged: () => editor.moved.size + table.dirtyColumns.length > 0,
    });
    const events = this.events = new Events({
      rules,
      roster,
      publisher,
      partition: screen.partition,
      tasks,
      report,
    });
    this.tickLoop = new TickLoop({
      reader,
      env,
      tasks,
      ticked: (seconds) => this.emit("tick", seconds),
      busy: () => this.handlers.has("tick"),
      endTick: (due) => publisher.endTick(undefined, due),
    });
    editor.onChange = this.handlers.onAdded = () => this.tickLoop.wake();

    // What members send.
    const authority = new Authority(
      { table, editor, memory, grid, screen, forces, report },
      options,
    );
    const requests = this.requests = new Requests({
      rules,
      publisher,
      memory,
      report,
      administer: (...command) => administer({ env, roster, dismiss }, ...command),
    });
    const defined = options.actions && definitions.get(options.actions);
    const stepper = this.#stepper = defined?.step && new Stepper({
      env,
      table,
      model,
      tasks,
      costs,
      events,
      members: roster.members,
      drain: (member) => flowControl.drainNow(member),
      attend: (member) => publisher.attend(member),
    }, defined);
    publisher.stepper = stepper;
    const actions = options.actions &&
      new ActionRunner(
        { env, table, model, memory, forces, reader, stepper, tickRate },
        options.actions,
      );
    const dispatcher = new Dispatcher({
      env,
      table,
      editor,
      roster,
      authority,
      actions,
      requests,
      events,
      publisher,
      checkpoints,
      motion,
      history,
      memory,
      remove,
    });
    const flowControl: FlowControl = new FlowControl({
      stepper,
      env,
      tasks,
      costs,
      forces,
      dispatcher,
      brake: new RelayBrake({
        env,
        members: roster.members,
        laggards: publisher.laggards,
        relays: (name) => authority.audienceOf(name) !== "nobody",
      }),
      urge: (member) => publisher.urge(member),
      drained: (member) => remove(member, "connection-lost"),
    });

    // Who is here.
    const presence: Presence = new Presence({
      env,
      roster,
      flowControl,
      reader,
      catchUp,
      remove,
      changed: () => this.onChange?.(),
      describeRoom: () => ({
        schema: rules.catalog.describe(),
        ...this.#announced,
        tickRate,
        shifts: forces.shifts,
      }),
      describeActions: (member) => actions?.describe(member),
      announce: (frame) => publisher.announce(frame),
    });
    const commands: MemberCommands = {
      dismiss,
      transfer: ({ id }, room, dataOf) => env.remote.transfer(id, room, dataOf),
      saw: (member, id, key) => history ? history.saw(member, id, key) : withoutHistory(id, key),
      watch: (member, zones) => this.membership.watch(member, zones),
      watchArea: (member, area) => this.membership.watchArea(member, area),
      setBudget: (member, budget) => this.membership.setBudget(member, budget),
      tag: (member, tags) => this.membership.tag(member, { ...member.tagging, tags }),
    };
    const tagger = new Tagger(options.tags, report);
    this.membership = new Membership({
      env,
      roster,
      presence,
      zones,
      tagger,
      publisher,
      checkpoints,
      tasks,
      editor,
      rules,
      emit: (name, ...args) => this.emit(name, ...args),
      makeMember(stored, firstNumber) {
        const tags = stored.tagging?.tags ?? NO_TAGS;
        const visibility = new Visibility(stored.id, encoder, stored.watching, tags);
        const faceOf = (member: MemberState) => new PublicMember(member, commands);
        return new MemberState(stored, firstNumber, env.host!, polled, visibility, faceOf);
      },
    });
    this.admission = new Admission(
      { rules, roster, membership: this.membership, tagger, report, warn },
      options,
    );
    this.resuming = new Resuming(rules, roster, presence);
    if (options.spectators !== undefined) this.openStudio();
  }

  /** Its spectators and recordings, if it has ever had either. */
  get studio(): Studio | undefined {
    return this.publisher.studio;
  }

  openStudio(): Studio {
    const { env, table, encoder, roster, publisher, tickRate } = this;
    if (publisher.studio !== undefined) return publisher.studio;
    const studio = publisher.studio = new Studio({
      env,
      table,
      encoder,
      roster,
      terms: () => ({ schema: table.rules.catalog.describe(), ...this.#announced, tickRate }),
      wake: () => this.tickLoop.wake(),
      endTick: () => publisher.endTick([]),
    }, this.options);
    // As a handler, so that closing waits for the sinks, even of a room that could not open.
    this.handlers.add("close", () => studio.close());
    if (env.host !== undefined && !roster.ending) studio.open();
    return studio;
  }

  get stats(): RoomStats {
    const { roster, tickLoop } = this;
    const traffic = new Traffic();
    let queuedBytes = 0;
    traffic.add(roster.pastTraffic);
    for (const member of roster.members.values()) {
      traffic.add(member.traffic);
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
    return this.#motion.mover?.face;
  }

  /** Warns of the first write between now and `allowWrites`. */
  watchLateWrites(name: string, warn: (line: string) => void): void {
    this.#allowWrites = watchLateWrites(this.table, name, warn);
  }

  allowWrites(): void {
    this.#allowWrites?.();
  }

  /** Runs the handlers of `room.on(name)`. */
  emit(name: string, ...args: unknown[]): void {
    const around = AWAITED.includes(name)
      ? (call: () => unknown) => this.pendingHandlers.run(name, call)
      : undefined;
    this.handlers.emit(name, () => args, this.env.report, around);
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
    this.#announced = announce(table, host.limits);
    this.checkpoints.start(journal);
    this.#heartbeat = new Interval(host.platform, host.heartbeat, () => {
      beat();
      this.encoder.forgetSnapshots();
      if (roster.members.size === 0) this.#heartbeat!.sleep();
    }, env.report);
    // A `poll()` is to handle all that has come, and a step needs its input between two ticks.
    if (host.readAtTick && !this.options.poll && !this.#stepper) this.reader.start(this.tickRate);
    if (this.tickRate > 0) this.tickLoop.start(this.tickRate);
    this.timers.start();
    this.#stepper?.start();
    this.#history?.start();
    this.#forces.start(stored?.cleanClose?.forces);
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
    this.#stepper?.stop();
    this.timers.stop();
  }

  /**
   * Stops serving. The members that are still there are suspended, and it returns what they are
   * owed. It can be opened again.
   */
  close(code: ErrorCode, message: string): CleanClose | undefined {
    this.halt();
    this.#heartbeat?.stop();
    const owed = this.membership.suspend(code, message);
    this.emitNow("close");
    this.timers.stop();
    const forces = owed && this.#forces.carry(this.roster.epoch);
    this.publisher.stop();
    this.env.host = undefined;
    return owed && { ...owed, forces };
  }
}
