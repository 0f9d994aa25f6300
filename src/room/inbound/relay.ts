// The `relay` option: which events from clients go on to other clients.
import type { Rule } from "../../base/options.ts";
import type { Rules } from "../../model/rules.ts";
import { isPlain } from "../../schema/values/held.ts";
import type { Member, RoomOptions } from "../types.ts";

/** How one event from clients is relayed: not at all, to the others, or to all if it is accepted. */
export type Relaying = boolean | ((payload: unknown, member: Member) => unknown);

const isRelaying = (value: unknown): boolean => ["boolean", "function"].includes(typeof value);

export const A_RELAY: Rule = [
  "true, a list of event names, a function, or an object with true or a function for each name",
  (relay) =>
    Array.isArray(relay) || (isPlain(relay) ? Object.values(relay) : [relay]).every(isRelaying),
];

/** The `relay` option in any of its forms, by event name. Throws for an undeclared name. */
export function relayingOf(relay: RoomOptions["relay"], rules: Rules): (name: string) => Relaying {
  if (typeof relay === "function") {
    return (name) => (payload, member) => relay({ name, payload }, member);
  }
  if (typeof relay !== "object") return () => relay === true;
  const byName = new Map<string, Relaying>(
    Array.isArray(relay) ? relay.map((name) => [name, true]) : Object.entries(relay),
  );
  for (const name of byName.keys()) rules.event(name);
  return (name) => byName.get(name) ?? false;
}
