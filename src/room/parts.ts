// Builds the parts of a room, and hands each what it uses.
import type { LeaveReason } from "../base/errors.ts";
import { Handlers } from "../base/handlers.ts";
import { writeShaped } from "../model/columns/shaped_write.ts";
import { type DirectEditor, directTable } from "../model/editor.ts";
import { type Model, modelOver } from "../model/model.ts";
import type { Table } from "../model/table.ts";
import { definitions } from "../prediction/contract.ts";
import { catalogOf } from "../schema/catalog.ts";
import { Studio } from "./broadcast/studio.ts";
import { DeltaEncoder } from "./channels/delta_encoder.ts";
import { Costs, NUMBER_WEIGHT } from "./costs.ts";
import { Environment } from "./environment.ts";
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
import type { Announced } from "./members/announced_limits.ts";
import { MemberState } from "./members/member_state.ts";
import { Membership } from "./members/membership.ts";
import { Orphans } from "./members/orphans.ts";
import { Presence } from "./members/presence.ts";
import { type MemberCommands, PublicMember } from "./members/public_member.ts";
import { Resuming } from "./members/resuming.ts";
import { Roster } from "./members/roster.ts";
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
import type { Interval } from "./time/interval.ts";
import { PendingHandlers } from "./time/pending_handlers.ts";
import { TaskQueue } from "./time/task_queue.ts";
import { TickLoop } from "./time/tick_loop.ts";
import { Timers } from "./time/timers.ts";
import type { RoomOptions } from "./types.ts";

const HANDLER_NAMES = ["join", "rejoin", "leave", "restore", "tick", "closing", "close", "error"];
/** The handlers that closing waits for. */
const AWAITED = ["leave", "closing", "close"];

export class RoomParts {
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
  readonly roster: Roster = new Roster(() => this.onChange?.());
  readonly table: Table<DirectEditor>;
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
  readonly reader: TickReader = new TickReader(() => this.tickLoop.wake());
  readonly requests: Requests;
  readonly membership: Membership;
  readonly admission: Admission;
  readonly resuming: Resuming;
  protected readonly forces: Forces;
  protected readonly motion: Motion;
  protected readonly history: History | undefined;
  protected readonly stepper: Stepper | undefined;
  protected announced: Announced = { limits: {} };
  protected heartbeat: Interval | undefined;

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
    const table = this.table = directTable(catalogOf(options.schema)),
      { rules } = table;
    const editor = this.editor = table.editor;
    const model = this.model = modelOver(table);
    const forces = this.forces = new Forces(table);
    const motion = this.motion = new Motion(env, forces.ofTick);
    const screen = new Screen(rules.catalog, options.partition);
    const memory = this.memory = new RoomMemory({
      env,
      table,
      roster,
      forces: forces.last,
      sharedBytes: () => this.publisher.shared.bytes,
      keptBytes: () =>
        (this.history?.bytes ?? 0) + (this.studio?.bytes ?? 0) +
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
    const history = this.history = options.history &&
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
        this.heartbeat?.wake();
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
    const stepper = this.stepper = defined?.step && new Stepper({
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
        ...this.announced,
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
      terms: () => ({ schema: table.rules.catalog.describe(), ...this.announced, tickRate }),
      wake: () => this.tickLoop.wake(),
      endTick: () => publisher.endTick([]),
    }, this.options);
    // As a handler, so that closing waits for the sinks, even of a room that could not open.
    this.handlers.add("close", () => studio.close());
    if (env.host !== undefined && !roster.ending) studio.open();
    return studio;
  }

  /** Runs the handlers of `room.on(name)`. */
  emit(name: string, ...args: unknown[]): void {
    const around = AWAITED.includes(name)
      ? (call: () => unknown) => this.pendingHandlers.run(name, call)
      : undefined;
    this.handlers.emit(name, () => args, this.env.report, around);
  }
}
