// Actions and steps, on top of a client's log of unanswered writes. Each runs at once. When the log lays
// its messages again after a tick, one runs again only if the tick has changed something that it depends
// on, otherwise than was predicted.
import { soon } from "../base/platform.ts";
import { show } from "../base/text.ts";
import { Foresight } from "../forces/foresight.ts";
import { type Entry, shared } from "../model/entry.ts";
import type { Handle } from "../model/handle.ts";
import { tellTogether, type TickNews } from "../model/notices.ts";
import { type Effect, writes } from "../model/overlay/effects.ts";
import { NetChange } from "../model/overlay/net_change.ts";
import type { Cause } from "../model/timeline.ts";
import type { Welcome } from "../wire/handshake/handshake.ts";
import { namedFrame } from "../wire/messages/upstream.ts";
import { readStepNews } from "../wire/step.ts";
import type { Definitions, Prediction, PredictorHost, Unanswered } from "./contract.ts";
import { Changes } from "./dependencies.ts";
import { type Correction, Outcome } from "./outcome.ts";
import { type Repeating, startRepeating } from "./repeater.ts";
import { ReplayTimer } from "./replay_timer.ts";
import { type Open, openOf, Runner } from "./runner.ts";
import { WorldStepper } from "./step/world_stepper.ts";
import { checkTerms } from "./terms.ts";
import { TickDeadline } from "./tick_deadline.ts";

/** In the log, a step has one of these for a number: no tick answers the first, and any the second. */
const UNCONFIRMED = Infinity;
const CONFIRMED = 0;

export class Predictor implements Prediction {
  corrections = 0;
  readonly #definitions: Definitions;
  readonly #host: PredictorHost;
  readonly #runner: Runner;
  readonly #timer: ReplayTimer;
  readonly #stepper: WorldStepper | undefined;
  /** Only with a server that reads this link at the tick. */
  #deadline: TickDeadline | undefined;
  readonly #foresight = new Foresight();
  /** Why the values that listeners heard since the last tick began have changed, if by prediction. */
  readonly #causes = new Map<Handle, Map<string, Cause>>();
  readonly #repeating = new Set<Repeating>();
  /** Those that handlers have yet to hear. */
  readonly #untold: Correction[] = [];

  // Of the tick in hand.
  #changes = new Changes();
  #outcome: Outcome;
  /** Whether it is of a moment that was predicted. */
  #comparable = true;
  /** Whether objects have come or gone against prediction. Until a replay, they would flicker. */
  #urgent = false;
  /** The objects that it brings, and that steps were predicted to create. */
  #adopted: Handle[] = [];

  constructor(definitions: Definitions, host: PredictorHost) {
    this.#definitions = definitions;
    this.#host = host;
    this.#runner = new Runner(definitions, host);
    this.#timer = new ReplayTimer(host);
    this.#outcome = new Outcome(host.table);
    this.#stepper = definitions.step && new WorldStepper(host, definitions.step.rate, {
      input: (number, time) => this.#repeating.forEach(({ step }) => step?.(number, time)),
      run: (step, time) => this.#begin(UNCONFIRMED, { step }, time, definitions.step!.rate),
    });
    host.table.timeline!.prediction = {
      causeOf: (object, key) => this.#causes.get(object as Handle)?.get(key),
      frame: (time) => {
        this.#stepper?.frame(time);
        this.#repeating.forEach(({ frame }) => frame?.(time));
      },
    };
    host.closed.then(() => {
      for (const part of [...this.#repeating, this.#timer, this.#stepper]) part?.stop();
    });
  }

  get replays(): number {
    return this.#timer.replays;
  }

  welcomed(welcome: Welcome): void {
    checkTerms(this.#definitions, welcome);
    this.#runner.idPrefix = welcome.actions?.idPrefix ?? "";
    this.#deadline = welcome.actions?.atTick ? new TickDeadline() : undefined;
  }

  /** `dueAt` is when it was due, if it comes from `repeat`. */
  act(event: Entry, dueAt?: number, patience = 0): boolean {
    const { clock, send } = this.#host, stepper = this.#stepper;
    const rate = this.#definitions.byName.get(event.key)?.rate;
    if (rate === undefined) return false;
    stepper?.advance();
    const moment = clock.moment(dueAt)!, { time } = moment, step = stepper ? stepper.shown + 1 : 0;
    const number = send(
      namedFrame("emit", event),
      stepper ? { ...moment, step } : moment,
      patience,
    );
    this.#begin(number, { sent: { event, time, created: new Map() }, step }, time, rate);
    return true;
  }

  /** Runs an action or a step for the first time, as of `time` on the room's clock. */
  #begin(number: number, open: Open, time: number, rate: number): void {
    const { table, log, clock, platform } = this.#host;
    const message = { number, effects: [], action: open };
    const at = platform.now() - (clock.now() - time);
    const cause: Cause = { kind: "step", at, length: rate && 1000 / rate };
    const net = new NetChange(table);
    const news: TickNews = { destroyed: [], created: [], owners: [], changed: [] };
    log.addAction(message);
    table.notices.hold(() => {
      log.stack.onTouch = net.note;
      this.#run(message, "predict");
      log.stack.onTouch = undefined;
      net.settle(news);
      for (const [object, { key }] of news.changed) this.#explain(object, key, cause);
      tellTogether(table.notices, news);
    });
  }

  #run(message: Unanswered, phase: "predict" | "replay"): void {
    const effects = message.effects = this.#runner.run(message, phase);
    const forces = effects.filter((effect) => effect.type === "set" && effect.forced);
    if (openOf(message)!.sent) this.#foresight.note(message.number, forces);
    for (const effect of effects) {
      if (effect.type === "create") effect.entries.forEach((entry) => entry.guess = "set");
      if (effect.type !== "set") continue;
      const { object, entry } = effect;
      entry.guess = forces.some((force) => writes(force, object, entry.key)) ? "forced" : "set";
    }
  }

  #explain(object: Handle, key: string, cause: Cause): void {
    const causes = this.#causes.get(object) ?? new Map<string, Cause>();
    const forced = object.overlay?.get(key)?.guess === "forced";
    this.#causes.set(object, causes.set(key, forced ? { kind: "jump" } : cause));
  }

  foreseen(object: Handle, key: string): number[] {
    return this.#foresight.listFor(object, key);
  }

  overwritten(object: Handle, key: string): void {
    this.#causes.get(object)?.delete(key);
  }

  beginTick(tick: Uint8Array | undefined): void {
    const { platform, table, log } = this.#host, stepper = this.#stepper;
    if (tick && this.#deadline) {
      const now = platform.now(), timeline = table.timeline!;
      // The tick's own time is known once it has been read.
      soon(() => this.#deadline?.ticked(timeline.time, now, timeline.interval));
    }
    this.#causes.clear();
    this.#changes = new Changes();
    this.#outcome = new Outcome(table);
    this.#adopted = [];
    if (stepper === undefined) return;
    const news = tick && readStepNews(tick), zones = news?.zones;
    this.#comparable = !news || stepper.heard(news);
    if (zones) this.#runner.heardOf(zones);
    const next = stepper.clock.confirmed + 1;
    for (const message of log.stacked) {
      const open = openOf(message);
      if (open === undefined) continue;
      const over = open.step < next || !this.#comparable;
      if (open.sent === undefined) {
        if (over) message.number = CONFIRMED;
        if (zones) open.dependencies = undefined;
        this.#runner.spareHandles.add(message.effects, over);
      } else if (over && open.step !== next) {
        // If this tick does not answer it, it is late, and runs before the next step at the earliest.
        open.step = next;
        open.dependencies = undefined;
      }
    }
  }

  adopt(id: string): Handle | undefined {
    const object = this.#runner.spareHandles.take(id);
    if (object !== undefined) this.#adopted.push(object);
    return object;
  }

  ended(message: Unanswered, inTurn: boolean): void {
    const { number, effects, action } = message;
    if (action !== undefined) this.#foresight.note(number);
    // An item write that no longer fitted has no value to compare.
    const { skipped } = this.#host.log.stack;
    const shown = effects.filter((effect) =>
      !(effect.type === "set" && effect.entry.write && skipped.has(effect.entry))
    );
    if (!inTurn || !this.#comparable || shown.length < effects.length) this.#changes.add(effects);
    this.#outcome.expect(shown, action !== undefined && this.#comparable);
  }

  changed(effects: readonly Effect[]): void {
    this.#changes.add(effects);
  }

  located(id: string): void {
    this.#changes.located.add(id);
  }

  compare(): void {
    const changes = this.#changes;
    this.#urgent = !this.#outcome.compare(changes, (correction) => {
      this.corrections++;
      this.#untold.push(correction);
    });
    for (const id of changes.located) changes.objects.add(id);
    // If one has gone again already, its step must not be laid with the same handle.
    for (const { id, alive } of this.#adopted) if (!alive) changes.objects.add(id);
    this.#urgent ||= this.#adopted.some(({ id }) => changes.objects.has(id));
  }

  rerun(message: Unanswered): boolean {
    const changes = this.#changes, open = openOf(message), { effects } = message;
    if (open === undefined) {
      this.#foretellDenial(message);
      return false;
    }
    if (open.dependencies?.meets(changes, this.#host.table)) open.dependencies = undefined;
    if (open.dependencies || !this.#timer.allows(this.#urgent)) {
      this.#runner.spareHandles.keep(effects);
      return false;
    }
    changes.add(effects);
    this.#run(message, "replay");
    changes.add(message.effects);
    return true;
  }

  /** Hides a write for as long as an action before it is replayed with a force that it did not foresee. */
  #foretellDenial(message: Unanswered): void {
    const { number, write, effects } = message;
    if (write === undefined) return;
    const denied = this.#foresight.denies(number, write);
    if (denied) this.#host.log.stack.skipped.add(write.effect.entry);
    if (denied === (effects.length === 0)) return;
    this.#changes.add([write.effect]);
    message.effects = denied ? [] : [write.effect];
  }

  laid(): void {
    this.#timer.laid();
    this.#runner.spareHandles.clear();
  }

  corrected(object: Handle, key: string): void {
    this.#explain(object, key, { kind: "correction" });
  }

  polled(): void {
    const { emit, relay, moreTicks } = this.#host;
    if (this.#timer.isDue()) relay();
    for (const { object, predicted, actual } of this.#untold.splice(0)) {
      const { key, codec } = predicted;
      emit("corrected", object, key, shared(predicted), shared({ key, codec, held: actual }));
    }
    // Steps past a tick that is outdated already would be wasted.
    if (!moreTicks()) this.#stepper?.polled();
  }

  repeat(name: string, payloadOf: (() => unknown) | undefined): () => void {
    const { table: { rules, timeline }, log, state, platform, clock } = this.#host;
    const { rate = 0, burst = 0 } = this.#definitions.byName.get(name) ?? {};
    const context = `Cannot repeat ${show(name)}`;
    if (rate === 0) throw new TypeError(`${context}: it must be an action that has a rate`);
    if (payloadOf !== undefined && typeof payloadOf !== "function") {
      throw new TypeError(`${context}: expected a function that gives each step's payload`);
    }
    if (payloadOf === undefined) rules.emitted(name, undefined);
    if (state.status === "closed") return () => {};
    const repeating = startRepeating(this.#host, {
      rate,
      burst,
      unanswered: () => log.stacked.filter((open) => openOf(open)?.sent?.event.key === name).length,
      send: (time) => {
        const payload = payloadOf?.();
        if (payload === undefined && payloadOf) return;
        // The server must allow two steps at once, and the next must be in time.
        const slack = burst * rate >= 2000 &&
            this.#deadline?.slack(platform.now(), clock.rtt, timeline!.interval) || 0;
        const inTime = time + 1000 / rate - clock.now() < slack;
        this.act(rules.emitted(name, payload), time, inTime ? slack : 0);
      },
    }, this.#stepper?.clock);
    this.#repeating.add(repeating);
    return () => {
      this.#repeating.delete(repeating);
      repeating.stop();
    };
  }
}
