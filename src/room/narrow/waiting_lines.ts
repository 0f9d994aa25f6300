// The lagging objects that wait to be sent to one member, and whose turn it is.
import type { Rate } from "./rates.ts";

/** A turn is worth at least this many bytes, so that frames' heads stay a small part of it. */
const LEAST_TURN = 256;
/** And it has at most this many objects, since their size is only known once they are written. */
const MOST_OBJECTS = 512;

export interface Waiter {
  /** When it was last sent, or `-Infinity` if the mirror lacks it. */
  sentAt: number;
  line: Line<this> | undefined;
}

export interface Line<W> {
  rate: Rate;
  /** Oldest change first. */
  readonly waiters: Set<W>;
  /** The bytes that it has had, over its priority. The line that has had least goes first. */
  served: number;
  /** What its objects have taken of late, each. */
  size: number;
}

export class WaitingLines<W extends Waiter> {
  /** How many wait. */
  size = 0;
  // By zone. What the mirror lacks has lines of its own, where it need not wait for `every`.
  readonly #stale = new Map<string | undefined, Line<W>>();
  readonly #missing = new Map<string | undefined, Line<W>>();
  /** The `served` of the line that last had a turn. One that was idle has saved up nothing. */
  #served = 0;

  /** Puts a waiter at the end of its line, unless it is in that. */
  add(waiter: W, rate: Rate): void {
    const lines = waiter.sentAt === -Infinity ? this.#missing : this.#stale;
    let line = lines.get(rate.zone);
    if (line === undefined) {
      lines.set(rate.zone, line = { rate, waiters: new Set(), served: 0, size: Infinity });
    }
    line.rate = rate;
    if (waiter.line === line) return;
    this.delete(waiter);
    (waiter.line = line).waiters.add(waiter);
    this.size++;
  }

  delete(waiter: W): void {
    if (waiter.line?.waiters.delete(waiter)) this.size--;
    waiter.line = undefined;
  }

  /** Has `send` write about `bytes` of those who are due. It returns the bytes that they took. */
  serve(bytes: number, now: number, send: (waiters: W[]) => number): void {
    let lines: Line<W>[] = [];
    for (const byZone of [this.#missing, this.#stale]) {
      for (const [zone, line] of byZone) {
        if (line.waiters.size === 0) byZone.delete(zone);
        else lines.push(line);
      }
    }
    while (bytes > 0 && (lines = lines.filter((line) => due(line, now, 1).length > 0)).length > 0) {
      for (const line of lines) line.served = Math.max(line.served, this.#served);
      lines.sort((a, b) => a.served - b.served);
      this.#served = lines[0].served;
      const priorities = lines.reduce((sum, { rate }) => sum + rate.priority, 0);
      const level = this.#served + bytes / priorities;
      for (const line of lines) {
        if (bytes <= 0 || line.served > level) break;
        const share = Math.max((level - line.served) * line.rate.priority, LEAST_TURN);
        const count = Math.floor(share / line.size);
        const waiters = due(line, now, Math.min(Math.max(count, 1), MOST_OBJECTS));
        const took = Math.max(send(waiters), 1);
        line.size = took / waiters.length;
        line.served += took / line.rate.priority;
        bytes -= took;
      }
    }
  }
}

function due<W extends Waiter>({ waiters, rate }: Line<W>, now: number, most: number): W[] {
  const found: W[] = [];
  for (const waiter of waiters) {
    if (waiter.sentAt + rate.every > now || found.push(waiter) === most) break;
  }
  return found;
}
