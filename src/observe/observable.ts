// Makes an observable of anything that can be read, and that tells when it may have changed.
import { show } from "../base/text.ts";

/** A value that changes. It needs no closing, and costs nothing while it has no subscribers. */
export interface Observable<Value> {
  /** The value now: the same copy until it changes. Do not change it in place. */
  readonly get: () => Value;
  /** Calls `run` at once, and after each change. Returns a function that ends that. */
  readonly subscribe: (run: (value: Value) => void) => () => void;
}

interface Source<Value> {
  /** May give a fresh copy each time. */
  read(): Value;
  same(a: Value, b: Value): boolean;
  /** Calls `changed` whenever `read` may give something else. Returns a function that stops that. */
  watch(changed: () => void): (() => void) | undefined;
}

/** Every empty list is this one, so that getting a model or a client is in itself no change. */
export const NONE: readonly never[] = Object.freeze([]);

/** The source is watched once, however many subscribe, and only while somebody does. */
export function observable<Value>({ read, same, watch }: Source<Value>): Observable<Value> {
  const subscribers = new Set<{ readonly run: (value: Value) => void; heard: Value }>();
  let kept: Value, known = false, stop: (() => void) | undefined;
  const get = () => {
    const value = read();
    if (!known || !same(kept, value)) kept = value;
    known = true;
    return kept;
  };
  const changed = () => {
    get();
    callEach(subscribers, (subscriber) => {
      if (!Object.is(subscriber.heard, kept)) subscriber.run(subscriber.heard = kept);
    });
  };
  const subscribe = (run: (value: Value) => void) => {
    if (typeof run !== "function") {
      throw new TypeError(`subscribe expected a function, received ${show(run)}`);
    }
    const subscriber = { run, heard: get() };
    if (subscribers.size === 0) stop = watch(changed);
    subscribers.add(subscriber);
    const end = () => void (subscribers.delete(subscriber) && subscribers.size === 0 && stop?.());
    try {
      run(subscriber.heard);
    } catch (error) {
      end();
      throw error;
    }
    return end;
  };
  return { get, subscribe };
}

/** A call that throws stops no other. Its error is thrown last, for the model or client to report. */
export function callEach<Item>(items: Iterable<Item>, call: (item: Item) => void): void {
  const errors: unknown[] = [];
  for (const item of items) {
    try {
      call(item);
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 1) throw new AggregateError(errors, `${errors.length} subscribers threw`);
  if (errors.length > 0) throw errors[0];
}

/** Catches a client given for its model, or a promise or a Vue ref for what is in it. */
export function checkSubject(caller: string, kind: "model" | "client", given: unknown): void {
  if (given === undefined || given === null) return;
  if ((kind === "model" ? "addListener" : "roster") in Object(given)) return;
  const wanted = kind === "model" ? "a model, such as client.model," : "a connected client";
  throw new TypeError(`${caller} expected ${wanted} or undefined, received ${show(given)}`);
}
