// The public `Client`: it checks arguments, and passes each call to the part that does the work.
import { A_DURATION, A_SIGNAL, checkOptions } from "../base/options.ts";
import { show } from "../base/text.ts";
import type { CallOptions } from "../model/messages.ts";
import type { Model } from "../model/model.ts";
import { ANY_REQUEST } from "../schema/catalog.ts";
import type { RosterEntry } from "../wire/messages/downstream.ts";
import { namedFrame, SYNC } from "../wire/messages/upstream.ts";
import type { ClientCore } from "./core.ts";
import { drafted } from "./messages/draft.ts";
import { checkSimulation } from "./options.ts";
import type * as api from "./types.ts";

const CALL_OPTIONS = { timeout: A_DURATION, signal: A_SIGNAL };

/** What users see of a client. */
export class ConnectedClient implements api.Client {
  readonly model: Model;
  readonly roster: ReadonlyMap<number, RosterEntry>;
  readonly events: api.ClientEvents;
  readonly requests: api.ClientRequests;
  readonly admin: api.Admin;
  readonly closed: Promise<api.Closed>;
  readonly #core: ClientCore;

  constructor(core: ClientCore) {
    const { rules } = core.mirror.table;
    this.#core = core;
    this.model = core.mirror.model;
    this.roster = core.mirror.roster.entries;
    this.closed = core.lifecycle.closed;
    this.events = {
      on(name, handler) {
        rules.event(name);
        return core.notifier.events.add(name, handler);
      },
      emit(name: string, payload?: unknown) {
        const event = rules.emitted(name, payload);
        if (!core.prediction?.act(event)) core.session.send(namedFrame("emit", event));
      },
      repeat(name, payload) {
        if (core.prediction !== undefined) return core.prediction.repeat(name, payload);
        throw new TypeError(`Cannot repeat ${show(name)}: give the room's actions to connect()`);
      },
    };
    this.requests = {
      call: (name: string, input?: unknown, options: CallOptions = {}) =>
        this.#call("call", name, input, options),
    };
    const command = async (name: string, input: unknown) => {
      await this.#call("admin", name, input, {});
    };
    this.admin = {
      dismiss: (id, message = "") => command("dismiss", { id, message }),
      lock: (locked = true) => command("lock", { locked }),
      stop: () => command("stop", undefined),
    };
  }

  // A mistake in the program throws at the call. What depends on the link rejects.
  #call(
    type: "call" | "admin",
    name: string,
    input: unknown,
    options: CallOptions,
  ): Promise<unknown> {
    const { mirror: { table: { rules } }, answers } = this.#core;
    const codecs = type === "call" ? rules.request(name) : ANY_REQUEST;
    const frame = namedFrame(type, rules.payload("call", name, codecs.input, input));
    checkOptions("call", options, CALL_OPTIONS);
    if (options.signal?.aborted) return Promise.reject(options.signal.reason);
    return this.#sending(frame, (number) => answers.request(number, name, codecs.output, options));
  }

  #sending<Answer>(frame: Uint8Array, wait: (number: number) => Promise<Answer>): Promise<Answer> {
    try {
      return wait(this.#core.session.send(frame));
    } catch (error) {
      if (this.#core.state.acting) throw error;
      return Promise.reject(error);
    }
  }

  /** Keeps Vue from wrapping it in a proxy, which could not reach its private fields. */
  get [Symbol.toStringTag](): string {
    return "Client";
  }

  get id(): number {
    return this.#core.state.id;
  }

  get room(): string {
    return this.#core.state.room;
  }

  get now(): number {
    return this.#core.clock.now();
  }

  get rtt(): number {
    return this.#core.state.rtt;
  }

  get status(): api.Client["status"] {
    return this.#core.state.status;
  }

  get stats(): api.ClientStats {
    const { traffic, outbox, mirror, applier: { ticks, tickTime } } = this.#core;
    const bytesByKey = mirror.bytesByKey.toRecord();
    const { corrections = 0, replays = 0 } = this.#core.prediction ?? {};
    const queuedBytes = outbox.cost;
    return { ...traffic, queuedBytes, ticks, tickTime, bytesByKey, corrections, replays };
  }

  get simulate(): api.Simulation {
    return this.#core.state.simulate;
  }

  set simulate(simulation: api.Simulation) {
    checkSimulation(simulation);
    this.#core.state.simulate = simulation;
  }

  propose(write: (draft: api.Draft) => void): Promise<api.Outcome> {
    const { mirror: { table }, answers, membership: { takesItems } } = this.#core;
    const frame = drafted(table, { clientId: this.id, takesItems }, write);
    // The same outcome as if it had closed a moment later, so that callers need only one check.
    if (this.status === "closed") {
      return Promise.resolve({ status: "unknown", reason: "The client is closed" });
    }
    return this.#sending(frame, (number) => answers.proposal(number));
  }

  sync(): Promise<void> {
    return this.#sending(SYNC, (number) => this.#core.answers.sync(number));
  }

  on(name: string, handler: unknown): () => void {
    return this.#core.notifier.handlers.add(name, handler);
  }

  poll(): void {
    this.#core.lifecycle.poll();
  }

  async close(): Promise<void> {
    await this.#core.lifecycle.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
