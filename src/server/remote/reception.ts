// Runs the events and calls that come for one open room.
import { type ErrorCode, PropwireError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import type { RoomCore } from "../../room/core.ts";
import { type Ledger, pack, unpack } from "../../room/storage/ledger.ts";
import { HANDLED, type Letter } from "./entries.ts";
import type { Batch, Call, Done, Errand, Outcome, Pass } from "./errands.ts";

/** How many of the routes that it has forgotten a room still knows to refuse. */
const REMEMBERED = 64;
/** A larger event takes ms to pack, and as long to unpack. Other rooms get a turn in between. */
const LARGE_BYTES = 64 * 1024;

interface Parts {
  readonly core: Pick<RoomCore, "env" | "status" | "admission" | "tasks" | "requests">;
  readonly ledger: Ledger;
  /** Stands for this stay of the room. */
  readonly epoch: string;
  stored(): Promise<void>;
  pause(): Promise<void>;
  /** The handler of the library's own events and calls. */
  own(name: string, value: unknown, from: string | undefined): unknown;
  /** Checks and encodes a reply. */
  encode(context: string, value: unknown): Uint8Array;
}

/** Removes a route's last number, unless the route has gone on since. Says whether it did. */
export function forgetRoute(
  entries: ReadonlyMap<string, Uint8Array>,
  remove: (key: string) => void,
  { route, last }: Done,
): boolean {
  const handled = entries.get(HANDLED + route);
  if (handled === undefined || unpack<number>(handled) > last) return false;
  remove(HANDLED + route);
  return true;
}

export class Reception {
  readonly #parts: Parts;
  readonly #forgotten: string[] = [];
  #forgottenCount = 0;
  /** The routes with a batch in hand. In a polled room, its repeats would pile up. */
  readonly #busy = new Set<string>();
  /** Each answers a call whose handler has not. */
  readonly #open = new Set<(outcome: Outcome) => void>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Rejects if the room closes before what it did is stored. */
  async run(errand: Errand): Promise<Outcome> {
    const { core: { env, admission }, ledger, stored } = this.#parts;
    if (env.halted) return {};
    if (errand.do === "forget") {
      forgetRoute(ledger.entries, (key) => ledger.delete(key), errand);
      this.#forgottenCount++;
      if (this.#forgotten.push(errand.route) > REMEMBERED) this.#forgotten.shift();
      await stored();
      return { handled: errand.last };
    }
    admission.noteEntry();
    return await (errand.do === "call" ? this.#call(errand) : this.#deliver(errand));
  }

  /** Runs `task` as the room runs any handler, unless it has begun to close by then. */
  #inTurn(task: () => void): Promise<boolean> {
    const { env, status, tasks } = this.#parts.core;
    return new Promise((resolve) =>
      tasks.add(() => {
        const runs = !env.halted && !status.ending;
        resolve(runs);
        if (runs) task();
      })
    );
  }

  get #pass(): Pass {
    return [this.#parts.epoch, this.#forgottenCount];
  }

  #admits({ pass, route }: Batch): boolean {
    const [epoch, count] = this.#pass;
    return pass?.[0] === epoch && count - pass[1] <= REMEMBERED && !this.#forgotten.includes(route);
  }

  async #deliver(batch: Batch): Promise<Outcome> {
    const { core, ledger, stored, pause } = this.#parts, { route, first, letters, from } = batch;
    if (this.#busy.has(route)) return {};
    if (!this.#admits(batch)) return { pass: this.#pass };
    let handled = 0;
    this.#busy.add(route);
    try {
      if (letters.some(({ length }) => length > LARGE_BYTES)) await pause();
      if (core.env.halted) return {};
      // A task for each, so that what one sets off, such as a `join`, comes before the next. The
      // room runs them all before anything is stored.
      const next = (): void => {
        if (handled + 1 >= first + letters.length || core.status.ending) {
          return ledger.set(HANDLED + route, pack(handled));
        }
        this.#handle(unpack(letters[++handled - first]), from);
        core.tasks.add(next);
      };
      await this.#inTurn(() => {
        if (!this.#admits(batch)) return;
        const known = ledger.entries.get(HANDLED + route);
        handled = known ? unpack(known) : first - 1;
        next();
      });
      await stored();
      return { handled, pass: this.#pass };
    } finally {
      this.#busy.delete(route);
    }
  }

  #handle({ name, value, own }: Letter, from: string | undefined): void {
    const { remote: { events }, report } = this.#parts.core.env;
    if (own) {
      try {
        this.#parts.own(name, unpack(value), from);
      } catch (error) {
        report(error);
      }
    } else if (events.has(name)) events.emit(name, () => [unpack(value), from], report);
    else {
      const message = `The room has no handler for the remote event ${quote(name)}`;
      report(new PropwireError("no-handler", `${message}: add one with room.remote.on`));
    }
  }

  #call({ name, value, own, from }: Call): Promise<Outcome> {
    const { core: { requests, env }, encode } = this.#parts;
    return new Promise((resolve) => {
      const answer = (outcome: Outcome): void => {
        this.#open.delete(answer);
        resolve(outcome);
      };
      const fail = (code: ErrorCode, message: string) => answer({ error: [code, message] });
      const run = async (): Promise<void> => {
        const handler = own
          ? (input: unknown) => this.#parts.own(name, input, from)
          : env.remote.calls.get(name)?.handler;
        if (handler === undefined) {
          return fail("no-handler", `The room has no handler for the remote call ${quote(name)}`);
        }
        this.#open.add(answer);
        try {
          answer({ value: encode(`reply to ${quote(name)}`, await handler(unpack(value), from)) });
        } catch (error) {
          if (error instanceof PropwireError && (own || error.code === "request-failed")) {
            return fail(error.code, error.message.toWellFormed());
          }
          env.report(error);
          fail("request-failed", `The remote call ${quote(name)} failed in its room`);
        }
      };
      this.#inTurn(() => requests.pending.run(name, run)).then((ran) => ran || answer({}));
    });
  }

  close(): void {
    const message = "The room closed before it answered; the call may still take effect";
    for (const answer of this.#open) answer({ error: ["closed", message] });
  }
}
