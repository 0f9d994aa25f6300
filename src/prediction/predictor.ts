// Keeps a mirror at the server's state with the unanswered actions and writes run over it, in order.
// Around each tick they are taken back and laid again; an action runs again only if it is affected.
import { PropwireError } from "../base/errors.ts";
import { quote, show } from "../base/text.ts";
import { type Entry, shared } from "../model/entry.ts";
import type { Handle } from "../model/handle.ts";
import type { TickNews } from "../model/notices.ts";
import type { Cause } from "../model/timeline.ts";
import { actionId, type Welcome } from "../wire/handshake/handshake.ts";
import type { Moment } from "../wire/time.ts";
import { namedFrame } from "../wire/messages/upstream.ts";
import type { Defined, Effect, Prediction, PredictorHost } from "./contract.ts";
import { Changes, Footprint } from "./footprint.ts";
import { Foresight, writes } from "./foresight.ts";
import { NetChange } from "./net_change.ts";
import { type Repeating, startRepeating } from "./repeater.ts";
import { Speculation } from "./speculation.ts";

/** A message that the server has not answered. */
interface Open {
  readonly number: number;
  effects: readonly Effect[];
  /** For a plain write to a property, until a force is known to deny it: what it does and foresaw. */
  write?: { readonly effect: Effect & { type: "set" }; readonly foreseen: readonly number[] };
  /** Left out for a plain write. */
  readonly action?: {
    readonly event: Entry;
    readonly time: number;
    readonly created: Map<string, Handle[]>;
    footprint: Footprint;
  };
}

/** What is under way between `rewind` and `replay`. */
interface Rewound {
  readonly net: NetChange;
  readonly changes: Changes;
  /** By id, the objects that the answered messages were predicted to create. */
  readonly expected: Map<string, Handle[]>;
  /** The numbers of those messages, unless they are denied. */
  readonly answered: Set<number>;
}

export class Predictor implements Prediction {
  readonly #actions: ReadonlyMap<string, Defined>;
  readonly #host: PredictorHost;
  readonly #speculation: Speculation;
  #open: Open[] = [];
  #rewound: Rewound | undefined;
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
    this.#speculation = new Speculation(host.table);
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
  }

  /** `stepTime` is when it was due, if it is a step of `repeat`. */
  act(event: Entry, stepTime?: number): boolean {
    const { clock, platform, send } = this.#host;
    const rate = this.#actions.get(event.key)?.rate;
    if (rate === undefined) return false;
    const moment = clock.moment(stepTime)!, { time } = moment;
    const number = send(namedFrame("emit", event), moment);
    const open: Open = {
      number,
      effects: [],
      action: { event, time, created: new Map(), footprint: new Footprint() },
    };
    const at = platform.now() - (clock.now() - time);
    const cause: Cause = { kind: "step", at, length: rate && 1000 / rate };
    this.#add(open, () => this.#run(open, "predict"), cause);
    return true;
  }

  write(number: number, effect: Effect, moment?: Moment): void {
    const open: Open = { number, effects: [effect] };
    if (effect.type === "set") open.write = { effect, foreseen: moment?.foreseen ?? [] };
    this.#add(open, () => this.#speculation.apply(effect));
  }

  momentOf(object: Handle, key: string): Moment {
    const moment = this.#host.clock.moment()!;
    const foreseen = this.#foresight.listFor(object, key);
    return foreseen.length === 0 ? moment : { ...moment, foreseen };
  }

  /** Has `lay` lay a new message over the others, and tells listeners. */
  #add(open: Open, lay: () => void, cause?: Cause): void {
    const { table } = this.#host, { notices } = table;
    const net = new NetChange(table);
    const news: TickNews = { destroyed: [], created: [], owners: [], changed: [] };
    this.#open.push(open);
    notices.hold(() => {
      this.#speculation.onTouch = net.note;
      lay();
      net.settle(news);
      for (const [object, { key }] of news.changed) this.#explain(object, key, cause);
      notices.together(news);
    });
  }

  #run(open: Open, phase: "predict" | "replay"): void {
    const { table, model, state } = this.#host;
    const action = open.action!, { event, time } = action;
    const { rate, run } = this.#actions.get(event.key)!;
    const footprint = action.footprint = new Footprint();
    const id = actionId(this.#idPrefix, open.number);
    const saw = (id: string, key: string) => model.get(id)?.get(key);
    const context = { model, from: state.id, seconds: rate && 1 / rate, id, time, phase, saw };
    table.onRead = footprint.read;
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
    footprint.wrote(open.effects);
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
    const { table, state } = this.#host;
    const concealed: Effect[] = [];
    for (const { object } of effects) {
      if (!object.alive || object.owner === state.id) continue;
      for (const { key, codec } of table.declared) {
        if (!codec.private || object.held(key) === undefined) continue;
        concealed.push({ type: "set", object, entry: { key, codec, held: undefined } });
        this.#speculation.apply(concealed.at(-1)!);
      }
    }
    return concealed;
  }

  guesses(object: Handle, key: string): boolean {
    return this.#guesses.has(object.overlay?.get(key)!);
  }

  #explain(object: Handle, key: string, cause: Cause | undefined): void {
    const causes = this.#causes.get(object) ?? new Map<string, Cause>();
    if (cause === undefined) return void causes.delete(key);
    const forced = this.#guesses.get(object.overlay?.get(key)!);
    this.#causes.set(object, causes.set(key, forced ? { kind: "jump" } : cause));
  }

  rewind(handled: number): void {
    const { table, givenUp } = this.#host;
    this.#causes.clear();
    if (this.#open.length === 0) return;
    const net = new NetChange(table),
      changes = new Changes(),
      expected = new Map<string, Handle[]>();
    for (const { effects } of this.#open) for (const { object } of effects) net.note(object);
    this.#speculation.undo();
    net.rewound();
    const answered = new Set<number>();
    this.#open = this.#open.filter(({ number, effects }) => {
      if (number > handled && !givenUp(number)) return true;
      changes.add(effects);
      answered.add(number);
      this.#foresight.note(number);
      for (const { type, object } of effects) {
        if (type === "create") expected.set(object.id, [...expected.get(object.id) ?? [], object]);
      }
      return false;
    });
    this.#rewound = { net, changes, expected, answered };
  }

  denied(number: number): void {
    this.#rewound?.answered.delete(number);
  }

  located(id: string): void {
    this.#rewound?.changes.objects.add(id);
  }

  overrule(object: Handle, key: string, mayBeOwn: boolean): void {
    if (this.#rewound === undefined) return;
    const { answered, changes } = this.#rewound;
    for (const open of this.#open) {
      if (open.write === undefined || !writes(open.write.effect, object, key)) continue;
      // The force may be one that this write foresaw, and then a write that still shows stands.
      const foresaw = mayBeOwn && open.write.foreseen.some((number) => answered.has(number));
      if (foresaw && open.effects.length > 0) continue;
      changes.add(open.effects);
      open.write = undefined;
      open.effects = [];
    }
  }

  adopt(id: string, stamp: number): Handle | undefined {
    const expected = this.#rewound?.expected;
    const object = expected?.get(id)?.find((object) => object.stamp === stamp);
    if (object !== undefined) expected!.delete(id);
    return object;
  }

  replay(news: TickNews): void {
    if (this.#rewound === undefined) return;
    const { net, changes } = this.#rewound, speculation = this.#speculation;
    this.#rewound = undefined;
    for (const { id } of news.destroyed) changes.objects.add(id);
    speculation.onTouch = net.note;
    for (const open of this.#open) {
      if (open.action?.footprint.meets(changes, this.#host.table)) {
        changes.add(open.effects);
        this.#run(open, "replay");
        changes.add(open.effects);
      } else {
        this.#foretellDenial(open, changes);
        for (const effect of open.effects) speculation.reapply(effect);
      }
    }
    net.settle(news);
    const { live } = this.#host.table.timeline!;
    for (const [object, { key }] of news.changed) {
      const cover = net.formerCover(object, key);
      const guessed = this.guesses(object, key) || this.#guesses.has(cover!);
      // A plain write that did not hold is corrected too, unless a snapshot takes its place.
      if (guessed || (live && cover)) this.#explain(object, key, { kind: "correction" });
    }
  }

  /** Hides a write for as long as an action before it is replayed with a force that it did not foresee. */
  #foretellDenial(open: Open, changes: Changes): void {
    if (open.write === undefined) return;
    const { effect, foreseen } = open.write;
    const denied = this.#foresight.denies(open.number, effect.object, effect.entry.key, foreseen);
    if (denied) this.#speculation.skip(effect.entry);
    if (denied === (open.effects.length === 0)) return;
    changes.add([effect]);
    open.effects = denied ? [] : [effect];
  }

  repeat(name: string, payloadOf: (() => unknown) | undefined): () => void {
    const { table: { rules }, state } = this.#host;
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
      unanswered: () => this.#open.filter(({ action }) => action?.event.key === name).length,
      send: (time) => {
        const payload = payloadOf?.();
        if (payload !== undefined || !payloadOf) this.act(rules.emitted(name, payload), time);
      },
    });
    this.#repeating.add(repeating);
    return () => {
      this.#repeating.delete(repeating);
      repeating.stop();
    };
  }
}
