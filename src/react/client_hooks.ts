// The hooks for a client: its connection, its events and its roster.
// @ts-types="npm:@types/react@19.3.4"
import { useEffect, useInsertionEffect, useRef, useState, useSyncExternalStore } from "react";
import type { Client, ConnectOptions } from "../client/types.ts";
import { observeRoster } from "../observe/client.ts";
import { NONE } from "../observe/observable.ts";
import type { EventName, EventValue, Schema } from "../schema/schema.ts";
import type { RosterEntry } from "../wire/messages/downstream.ts";
import { type ClientConnection, CONNECTING, Connection, IDLE } from "./connection.ts";
import { useObserved } from "./use_observed.ts";

/**
 * Is a member of a room while the component is mounted. It takes what a browser's `connect` does, and
 * connects anew when the URL or an option that is plain data changes; `simulate` changes in place.
 *
 * `schema`, `actions`, `remember` and `logger` are read on joining. A hot reload that keeps the
 * component's state, schema and actions does not leave. Server rendering gives `"connecting"`, and
 * opens no link.
 */
export function useClient<S extends Schema = Schema>(
  url: string | URL | readonly (string | URL)[] | undefined,
  options: Omit<ConnectOptions<S>, "signal"> = {},
): ClientConnection<S> {
  const [connection] = useState(() => new Connection());
  const urls = url === undefined ? undefined : [url].flat().map(String);
  // Objects may be written in place, and so be new in every render.
  const { schema: _s, actions: _a, remember: _r, logger: _l, simulate, ...plain } = options;
  const key = JSON.stringify([urls, plain]);
  useEffect(() => urls && connection.hold({ key, urls, options }), [key]);
  const state = useSyncExternalStore(
    connection.subscribe,
    () => urls ? connection.stateOf(key) : IDLE,
    () => urls ? CONNECTING : IDLE,
  );
  const { client } = state;
  useEffect(() => {
    if (client) client.simulate = { ...simulate };
  }, [client, JSON.stringify(simulate)]);
  return state as unknown as ClientConnection<S>;
}

/** Calls the latest `handler` for each event of that name, while the component is mounted. */
export function useEvent<S extends Schema, N extends EventName<S>>(
  client: Client<S> | undefined,
  name: N,
  handler: (payload: EventValue<S, N>, from: number | undefined) => unknown,
): void {
  const latest = useRef(handler);
  // Unlike a layout effect, this draws no warning from React 18 on a server.
  useInsertionEffect(() => void (latest.current = handler));
  useEffect(() => client?.events.on(name, (...event) => latest.current(...event)), [client, name]);
}

/** The members in order of id. It leaves out `rtt`, which would render again at every ping. */
export function useRoster<S extends Schema>(
  client: Client<S> | undefined,
): readonly Omit<RosterEntry, "rtt">[] {
  return useObserved(() => observeRoster(client), [client], NONE);
}
