// Actions, on top of a client's log of unanswered writes. Each runs at once. When the log lays its
// messages again after a tick, an action runs again only if something that it depends on has changed.
import { PropwireError } from "../base/errors.ts";
import { soon } from "../base/platform.ts";
import { quote, show } from "../base/text.ts";
import { Foresight } from "../forces/foresight.ts";
import { type Entry, shared } from "../model/entry.ts";
import type { Handle } from "../model/handle.ts";
import type { TickNews } from "../model/notices.ts";
import { type Effect, writes } from "../model/overlay/effects.ts";
import { NetChange } from "../model/overlay/net_change.ts";
import type { Cause } from "../model/timeline.ts";
import { actionId, type Welcome } from "../wire/handshake/handshake.ts";
import { namedFrame } from "../wire/messages/upstream.ts";
import type { Defined, Prediction, PredictorHost, Unanswered } from "./contract.ts";
import { Changes, Dependencies } from "./dependencies.ts";
import { type Repeating, startRepeating } from "./repeater.ts";
import { TickDeadline } from "./tick_deadline.ts";
import { Speculation } from "./speculation.ts";

/** What is kept of an unanswered action, to run it again. */
interface OpenAction {
  readonly event: Entry;
  readonly time: number;
  /** By id, the handles of what it has created, so that each run gives the same. */
  readonly created: Map<string, Handle[]>;
  dependencies: Dependencies;
}

const actionOf = ({ action }: Unanswered) => action as OpenAction | undefined;

export class Predictor implements Prediction {
  readonly #actions: ReadonlyMap<string, Defined>;
  readonly #host: PredictorHost;
  readonly #speculation: Speculation;
  /** What has changed beneath the open actions in the tick in hand. */
  #changes = new Changes();
  /** Only with a server that reads this link at the tick. */
  #deadline: TickDeadline | undefined;
  #idPrefix = "";
  /** The values that actions wrote, and whether by `force`. */
  readonly #guesses = new WeakMap<Entry, boolean>();
  readonly #foresight = new Foresight();
  /** Why the values that listeners heard since the last tick began have changed, if by prediction. */
  readonly #causes = new Map<Handle, Map<string, Cause>>();
  readonly #repeating = new Set<Repeating>();

  constructor(actions: ReadonlyMap<string, Defined>, host: PredictorHost) {
    this.#actions = actions;
    this.#host = host;
    this.#speculation = new Speculation(host.table, host.log.stack);
    host.table.timeline!.prediction = {
      causeOf: (object, key) => this.#causes.get(object as Handle)?.get(key),
      frame: (time) => this.#repeating.forEach(({ frame }) => frame(time)),
    };
    host.closed.then(() => this.#repeating.forEach(({ stop }) => stop()));
  }

  welcomed({ now, actions }: Welcome): void {
    if (now === undefined) {
      throw new PropwireError("unsupported", "This server runs no actions: update it");
    }
    for (const [name, { rate, burst }] of this.#actions) {
      const theirs = actions?.rates.find(([other]) => other === name);
      if (theirs?.[1] === rate && theirs[2] === burst) continue;
      const problem = theirs === undefined ? "has no action" : "has another rate or burst for";
      throw new PropwireError(
        "schema-mismatch",
        `The room ${problem} ${quote(name)}: give the same actions to new Room() and to connect()`,
      );
    }
    this.#idPrefix = actions?.idPrefix ?? "";
    this.#deadline = actions?.atTick ? new TickDeadline() : undefined;
  }

  /** `stepTime` is when it was due, if it is a step of `repeat`. */
  act(event: Entry, stepTime?: number, patience = 0): boolean {
    const { table, log, clock, platform, send } = this.#host;
    const rate = this.#actions.get(event.key)?.rate;
    if (rate === undefined) return false;
    const moment = clock.moment(stepTime)!, { time } = moment;
    const number = send(namedFrame("emit", event), moment, patience);
    const action: OpenAction = {
      event,
      time,
      created: new Map(),
      dependencies: new Dependencies(),
    };
    const message = { number, effects: [], action };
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
      table.notices.together(news);
    });
    return true;
  }

  #run(open: Unanswered, phase: "predict" | "replay"): void {
    const { table, model, state } = this.#host;
    const action = actionOf(open)!, { event, time } = action;
    const { rate, run } = this.#actions.get(event.key)!;
    const dependencies = action.dependencies = new Dependencies();
    const id = actionId(this.#idPrefix, open.number);
    const saw = (id: string, key: string) => model.get(id)?.get(key);
    const context = { model, from: state.id, seconds: rate && 1 / rate, id, time, phase, saw };
    table.onRead = dependencies.read;
    state.acting = true;
    // A refusal here only means no prediction: the mirror lacks what is hidden. The server decides.
    const { effects } = this.#speculation.attempt(
      () => run(shared(event), context),
      state.id,
      open.number,
      action.created,
    );
    state.acting = false;
    table.onRead = undefined;
    open.effects = [...effects, ...this.#conceal(effects)];
    dependencies.wrote(open.effects);
    const forces = effects.filter((effect) => effect.type === "set" && effect.forced);
    this.#foresight.note(open.number, forces);
    for (const effect of open.effects) {
      if (effect.type === "create") effect.entries.forEach((e) => this.#guesses.set(e, false));
      if (effect.type !== "set") continue;
      this.#guesses.set(
        effect.entry,
        forces.some((force) => writes(force, effect.object, effect.entry.key)),
      );
    }
  }

  /** Unsets the private properties that the server will not send of what an action has touched. */
  #conceal(effects: readonly Effect[]): Effect[] {
    const { table, log, state } = this.#host;
    const concealed: Effect[] = [];
    for (const { object } of effects) {
      if (!object.alive || object.owner === state.id) continue;
      for (const { key, codec } of table.declared) {
        if (!codec.private || object.held(key) === undefined) continue;
        concealed.push({ type: "set", object, entry: { key, codec, held: undefined } });
        log.stack.apply(concealed.at(-1)!);
      }
    }
    return concealed;
  }

  #explain(object: Handle, key: string, cause: Cause): void {
    const causes = this.#causes.get(object) ?? new Map<string, Cause>();
    const forced = this.#guesses.get(object.overlay?.get(key)!);
    this.#causes.set(object, causes.set(key, forced ? { kind: "jump" } : cause));
  }

  foreseen(object: Handle, key: string): number[] {
    return this.#foresight.listFor(object, key);
  }

  isGuess(cover: Entry | undefined): boolean {
    return this.#guesses.has(cover!);
  }

  overwritten(object: Handle, key: string): void {
    this.#causes.get(object)?.delete(key);
  }

  beginTick(): void {
    if (this.#deadline) {
      const { platform, table: { timeline } } = this.#host, now = platform.now();
      // The tick's own time is known once it has been read.
      soon(() => this.#deadline?.ticked(timeline!.time, now, timeline!.interval));
    }
    this.#causes.clear();
    this.#changes = new Changes();
  }

  ended(number: number): void {
    this.#foresight.note(number);
  }

  changed(effects: readonly Effect[]): void {
    this.#changes.add(effects);
  }

  located(id: string): void {
    this.#changes.objects.add(id);
  }

  rerun(message: Unanswered): boolean {
    const changes = this.#changes;
    if (!actionOf(message)?.dependencies.meets(changes, this.#host.table)) {
      this.#foretellDenial(message);
      return false;
    }
    changes.add(message.effects);
    this.#run(message, "replay");
    changes.add(message.effects);
    return true;
  }

  /** Hides a write for as long as an action before it is replayed with a force that it did not foresee. */
  #foretellDenial(message: Unanswered): void {
    const { number, write, effects } = message;
    if (write === undefined) return;
    const denied = this.#foresight.denies(number, write);
    if (denied) this.#host.log.stack.skip(write.effect.entry);
    if (denied === (effects.length === 0)) return;
    this.#changes.add([write.effect]);
    message.effects = denied ? [] : [write.effect];
  }

  corrected(object: Handle, key: string): void {
    this.#explain(object, key, { kind: "correction" });
  }

  repeat(name: string, payloadOf: (() => unknown) | undefined): () => void {
    const { table: { rules, timeline }, log, state, platform, clock } = this.#host;
    const { rate = 0, burst = 0 } = this.#actions.get(name) ?? {};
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
      unanswered: () => log.stacked.filter((open) => actionOf(open)?.event.key === name).length,
      send: (time) => {
        const payload = payloadOf?.();
        if (payload === undefined && payloadOf) return;
        // The server must allow two steps at once, and the next must be in time.
        const slack = burst * rate >= 2000 &&
            this.#deadline?.slack(platform.now(), clock.rtt, timeline!.interval) || 0;
        const inTime = time + 1000 / rate - clock.now() < slack;
        this.act(rules.emitted(name, payload), time, inTime ? slack : 0);
      },
    });
    this.#repeating.add(repeating);
    return () => {
      this.#repeating.delete(repeating);
      repeating.stop();
    };
  }
}
