// Observes a client: its roster, and its status.
import type { Client } from "../client/types.ts";
import type { Schema } from "../schema/schema.ts";
import type { RosterEntry } from "../wire/messages/downstream.ts";
import { checkSubject, NONE, type Observable, observable } from "./observable.ts";

/** The members in order of id. It leaves out `rtt`, which would change it at every ping. */
export function observeRoster<S extends Schema>(
  client: Client<S> | undefined,
): Observable<readonly Omit<RosterEntry, "rtt">[]> {
  checkSubject("observeRoster", "client", client);
  return observable<readonly Omit<RosterEntry, "rtt">[]>({
    read: () =>
      client?.roster.size
        ? Array.from(client.roster.values(), ({ rtt: _, ...entry }) => entry)
          .sort((a, b) => a.id - b.id)
        : NONE,
    same: (a, b) =>
      a.length === b.length &&
      a.every(({ id, connected }, i) => id === b[i].id && connected === b[i].connected),
    watch: (changed) => client?.on("roster", changed),
  });
}

/** A client's `status`, or `"connecting"` while there is no client. */
export function observeStatus<S extends Schema>(
  client: Client<S> | undefined,
): Observable<Client["status"] | "connecting"> {
  checkSubject("observeStatus", "client", client);
  return observable({
    read: () => client?.status ?? "connecting",
    same: Object.is,
    watch(changed) {
      const names = ["disconnect", "reconnect", "close"] as const;
      const stops = names.map((name) => client?.on(name, changed));
      return () => stops.forEach((stop) => stop?.());
    },
  });
}
