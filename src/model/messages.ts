// The types of events and requests that rooms and clients have in common.
import type { EventInput, EventName, EventValue, RequestName, Schema } from "../schema/schema.ts";
import type { InferInput } from "../schema/type.ts";

/** What follows an event's name: its payload, which is optional if it may be `undefined`. */
export type EventArguments<S extends Schema, N extends EventName<S>, Rest extends unknown[] = []> =
  undefined extends EventInput<S, N> ? [payload?: EventInput<S, N>, ...Rest]
    : [payload: EventInput<S, N>, ...Rest];

/** What follows a request's name: its input, which is optional if it may be `undefined`. */
export type RequestArguments<S extends Schema, N extends RequestName<S>, Options> =
  undefined extends InferInput<S["requests"][N]["input"]>
    ? [input?: InferInput<S["requests"][N]["input"]>, options?: Options]
    : [input: InferInput<S["requests"][N]["input"]>, options?: Options];

/** What the handler of a request may return. */
export type RequestReply<S extends Schema, N extends RequestName<S>> = InferInput<
  S["requests"][N]["output"]
>;

/** An event from a client, as the `relay` callback and `denied` see it. */
export type SentEvent<S extends Schema = Schema> = {
  [N in EventName<S>]: { readonly name: N; readonly payload: EventValue<S, N> };
}[EventName<S>];

/** How long to wait for a reply. */
export interface CallOptions {
  /** In ms. Default 10,000. `Infinity` is no limit. A reply that comes later is dropped. */
  timeout?: number;
  /** Rejects with the signal's reason. The call may still take effect. */
  signal?: AbortSignal;
}
