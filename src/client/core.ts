// Builds a client's parts, and hands each only what it uses. No part imports this file.
import { defaultLogger } from "../base/logger.ts";
import type { Platform } from "../base/platform.ts";
import { Traffic } from "../base/stats.ts";
import { Mirror } from "../mirror/mirror.ts";
import { definitions, type Prediction } from "../prediction/contract.ts";
import { traceTo } from "../wire/describe.ts";
import { SKIP } from "../wire/messages/upstream.ts";
import { Lifecycle } from "./lifecycle.ts";
import { Destination } from "./link/destination.ts";
import { Dialer } from "./link/dialer.ts";
import type { Route } from "./link/login.ts";
import { Membership } from "./link/membership.ts";
import { Outbox } from "./link/outbox.ts";
import { Seat } from "./link/seat.ts";
import { ServerClock } from "./link/server_clock.ts";
import { Session } from "./link/session.ts";
import { TickBuffer } from "./link/tick_buffer.ts";
import { leaveBehind } from "./link/transfer.ts";
import { Answers } from "./messages/answers.ts";
import { Delivery } from "./messages/delivery.ts";
import { Notifier } from "./messages/notifier.ts";
import { ClientState } from "./state.ts";
import { TickApplier } from "./tick_applier.ts";
import type { ConnectOptions } from "./types.ts";
import { ClientEditor } from "./writes/editor.ts";
import { WriteLog } from "./writes/log.ts";

/** What is behind every `Client`. */
export class ClientCore {
  readonly traffic: Traffic = new Traffic();
  readonly outbox: Outbox = new Outbox();
  readonly state: ClientState;
  readonly notifier: Notifier;
  readonly answers: Answers;
  readonly prediction: Prediction | undefined;
  readonly clock: ServerClock;
  readonly mirror: Mirror;
  readonly applier: TickApplier;
  readonly lifecycle: Lifecycle;
  readonly membership: Membership;
  readonly session: Session;
  readonly seat: Seat | undefined;

  constructor(routes: readonly Route[], options: ConnectOptions, platform: Platform) {
    const { traffic, outbox } = this;
    const logger = options.logger ?? defaultLogger;
    const state = this.state = new ClientState(options.simulate);
    const notifier = this.notifier = new Notifier(state, logger);
    const answers = this.answers = new Answers(platform);
    const { report } = notifier;

    const mirror = this.mirror = new Mirror(() => platform.now());
    const { table, model, roster } = mirror, { rules, notices } = table;
    notices.report = report;
    const clock = this.clock = new ServerClock(platform, mirror.timeline);
    const buffer = new TickBuffer(rules);
    const send: Session["send"] = (...message) => this.session.send(...message);

    const log = mirror.reconciler = new WriteLog(table, {
      handled: () => buffer.ack.handled,
      givenUp: (number) => outbox.frame(number) === SKIP,
    });
    table.editor = new ClientEditor(table, log, {
      clientId: () => state.id,
      usedStamps: () => state.stamps,
      takesItems: () => this.membership.takesItems,
      send,
      staleness: () => this.lifecycle.staleness,
      moment: () => clock.moment(),
    });

    const delivery = new Delivery({ state, table, roster, outbox, answers, notifier });
    const applier = this.applier = new TickApplier({
      platform,
      state,
      traffic,
      buffer,
      mirror,
      outbox,
      delivery,
      drained: () => this.prediction?.polled(),
    });
    this.lifecycle = new Lifecycle({
      platform,
      logger,
      state,
      notices,
      applier,
      answers,
      notifier,
      manual: options.poll ?? false,
      session: {
        applying: () => this.session.applying(),
        applied: () => this.session.applied(),
        broken: (error) => this.session.broken(error),
        leave: () => this.session.leave(),
      },
    });

    this.prediction = log.actions = options.actions &&
      definitions.get(options.actions)!.predict({
        table,
        model,
        log,
        platform,
        report,
        state,
        clock,
        closed: this.lifecycle.closed,
        polled: options.poll ?? false,
        moreTicks: () => buffer.hasMore,
        wake: () => this.lifecycle.wake(),
        relay: () => mirror.apply([]),
        emit: (...event) => notifier.emit(...event),
        warn: (text) => logger.warn ? logger.warn(text) : console.warn("%s", text),
        send,
      });

    const seat = this.seat = options.remember && new Seat(routes[0], options);
    this.membership = new Membership({ options, seat, table, buffer, outbox, answers, report });
    const { password, adminPassword } = options;
    const destination = new Destination(options);
    const trace = logger.debug &&
      traceTo((text: string) => logger.debug!(`client ${state.id || "new"}: ${text}`));
    this.session = new Session({
      seat,
      options,
      platform,
      state,
      rules,
      outbox,
      report,
      clock,
      dialer: new Dialer(
        routes,
        platform,
        { password, adminPassword, traffic, trace },
        destination,
      ),
      destination,
      membership: this.membership,
      link: { platform, state, rules, buffer, outbox, roster, clock },
      endTick: () => buffer.endTick(),
      leaveBehind: (welcome) =>
        leaveBehind({ state, mirror, buffer, outbox, log, answers, delivery }, welcome),
      checkWelcome: (welcome) => this.prediction?.welcomed(welcome),
    }, this.lifecycle);
  }
}
