// Runs an action or a step over a client's mirror, and notes what it read and wrote.
import { messageOf } from "../base/errors.ts";
import { printable, quote } from "../base/text.ts";
import { type Entry, shared } from "../model/entry.ts";
import { Handle } from "../model/handle.ts";
import { actionId } from "../wire/handshake/handshake.ts";
import { ANY_STAMP } from "../wire/messages/upstream.ts";
import { zoneDigest, type ZoneList } from "../wire/step.ts";
import type { Definitions, Effect, PredictorHost, Unanswered } from "./contract.ts";
import { Dependencies } from "./dependencies.ts";
import { Speculation } from "./speculation.ts";
import { SpareHandles } from "./step/spare_handles.ts";

/** What is kept of an unanswered action or a predicted step, to run it again. */
export interface Open {
  /** Unset for a step. */
  readonly sent?: {
    readonly event: Entry;
    readonly time: number;
    /** By id, the handles of what it has created, so that each run gives the same. */
    readonly created: Map<string, Handle[]>;
  };
  /** The step that it is, or comes before. 0 in a room without one. */
  step: number;
  /** Unset while it has to run again. */
  dependencies?: Dependencies;
}

export const openOf = ({ action }: Unanswered): Open | undefined => action as Open | undefined;

type Phase = "predict" | "replay";

export class Runner {
  idPrefix = "";
  readonly spareHandles: SpareHandles = new SpareHandles();
  /** Set while some zones lag. */
  #lags: ((object: Handle) => boolean) | undefined;
  readonly #definitions: Definitions;
  readonly #host: PredictorHost;
  readonly #speculation: Speculation;
  /** What has thrown before. */
  readonly #printed = new Set<string>();

  constructor(definitions: Definitions, host: PredictorHost) {
    this.#definitions = definitions;
    this.#host = host;
    this.#speculation = new Speculation(host.table, host.log.stack);
  }

  /** Lays its writes over the mirror, and returns them. */
  run(message: Unanswered, phase: Phase): readonly Effect[] {
    const { table, state } = this.#host, open = openOf(message)!;
    const dependencies = open.dependencies = new Dependencies();
    table.onRead = dependencies.read;
    state.acting = true;
    const { effects, thrown } = open.sent
      ? this.#action(open, message.number, phase)
      : this.#step(open.step, phase);
    state.acting = false;
    table.onRead = undefined;
    const all = [...effects, ...this.#conceal(effects, !open.sent)];
    dependencies.wrote(all);
    if (thrown) this.#print(open.sent?.event.key, thrown.error);
    return all;
  }

  // A refusal here only means no prediction: the mirror lacks what is hidden. The server decides.
  #action({ sent, step }: Open, number: number, phase: Phase) {
    const { model, state: { id: from } } = this.#host, { event, time, created } = sent!;
    const { rate, run } = this.#definitions.byName.get(event.key)!;
    const saw = (id: string, key: string) => model.get(id)?.get(key);
    const id = actionId(this.idPrefix, number), seconds = rate && 1 / rate;
    const context = { model, from, seconds, id, time, number: step, phase, saw };
    return this.#speculation.attempt(() => run(shared(event), context), from, number, created);
  }

  #step(number: number, phase: Phase) {
    const { model } = this.#host, { rate, run } = this.#definitions.step!;
    let thrown: { error: unknown } | undefined;
    const attempt = () => {
      // As on the server, what it wrote before a throw stays.
      try {
        run({ model, seconds: 1 / rate, number, phase });
      } catch (error) {
        thrown = { error };
      }
    };
    this.#speculation.leavesOut = this.#lags;
    const { effects } = this.#speculation.attempt(attempt, 0, 0, this.#handleFor);
    this.#speculation.leavesOut = undefined;
    return { effects, thrown };
  }

  /** The mirror has a lagging object as it once was, and not as of the last tick's step. */
  heardOf({ live, digests }: ZoneList): void {
    const listed = new Set(digests);
    const lags = ({ zone, owner }: Handle): boolean =>
      zone !== undefined && owner !== this.#host.state.id && listed.has(zoneDigest(zone)) !== live;
    this.#lags = live || listed.size > 0 ? lags : undefined;
  }

  /** The server chooses the stamp, so until then a write to the object names none. */
  readonly #handleFor = (id: string): Handle =>
    this.spareHandles.take(id) ?? new Handle(this.#host.table, id, ANY_STAMP, -1);

  /** Unsets the properties that the server will not send of what was touched. */
  #conceal(effects: readonly Effect[], byStep: boolean): Effect[] {
    const { table, log, state } = this.#host, { catalog } = this.#definitions;
    const concealed: Effect[] = [];
    const hidden = table.declared.filter(({ key, codec }) =>
      codec.private || (byStep && catalog.property(key)?.audience !== undefined)
    );
    for (const { object } of effects) {
      if (!object.alive || object.owner === state.id) continue;
      for (const { key, codec } of hidden) {
        if (object.held(key) === undefined) continue;
        // A client does not know its tags, so it goes by whether the server has sent a value.
        const mayFit = object.stamp === ANY_STAMP || table.find(key)!.has(object.slot);
        if (mayFit && !codec.private) continue;
        concealed.push({ type: "set", object, entry: { key, codec, held: undefined } });
        log.stack.apply(concealed.at(-1)!);
      }
    }
    return concealed;
  }

  /** Once only, since what throws in one run throws in all. */
  #print(action: string | undefined, error: unknown): void {
    const subject = action === undefined ? "the step" : `the action ${quote(action)}`;
    if (this.#printed.has(subject)) return;
    this.#printed.add(subject);
    const message = messageOf(error), stack = error instanceof Error && error.stack || "";
    // Only some engines start a stack with its message.
    const lines = (stack.includes(message) ? stack : `${message}\n${stack}`).trim().split("\n");
    this.#host.warn(
      `client ${this.#host.state.id}: ${subject} threw, so its prediction may be wrong. ` +
        `A mirror lacks what is hidden from it. Later throws are not shown.\n` +
        lines.map((line) => printable(line)).join("\n"),
    );
  }
}
