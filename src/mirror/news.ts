// Tells handlers what a tick brought besides the model: who came and went, and its events.
import type { LeaveReason } from "../base/errors.ts";
import type { Handlers, Report } from "../base/handlers.ts";
import { quote } from "../base/text.ts";
import { shared } from "../model/entry.ts";
import type { Table } from "../model/table.ts";
import { largestValue } from "../wire/flow.ts";
import type { Downstream } from "../wire/messages/downstream.ts";
import { decodeValue } from "../wire/messages/value.ts";
import type { Brought } from "./mirror.ts";
import type { Roster } from "./roster.ts";

interface Hearer {
  /** A spectator has no `id`. */
  readonly state: { readonly muted: boolean; readonly id?: number };
  readonly table: Pick<Table, "rules">;
  readonly roster: Pick<Roster, "remove">;
  readonly notifier: {
    readonly events: Handlers;
    readonly report: Report;
    emit(name: string, ...args: unknown[]): void;
  };
}

/** `answer` takes each reply and denial, in its turn. Returns false if it was muted on the way. */
export function tell(
  { state, table: { rules }, roster, notifier }: Hearer,
  { messages, roster: news }: Brought,
  answer: (message: Exclude<Downstream, { type: "event" }>) => void,
): boolean {
  const { events, report } = notifier, leavingLast: [number, LeaveReason | undefined][] = [];
  if (news !== undefined) {
    // Leaving comes first, as it frees a name. But a member's join and last events come before its own.
    const active = new Set<number | undefined>(news.joined.map(({ id }) => id));
    for (const message of messages) if (message.type === "event") active.add(message.from);
    for (const [id, reason] of news.left) {
      if (active.has(id)) leavingLast.push([id, reason]);
      else notifier.emit("leave", roster.remove(id), reason);
    }
    // After a transfer, the client itself is new here.
    for (const entry of news.joined) if (entry.id !== state.id) notifier.emit("join", entry);
  }
  for (const message of messages) {
    if (state.muted) return false;
    if (message.type !== "event") {
      answer(message);
      continue;
    }
    const { name, from, value } = message, codec = rules.catalog.event(name);
    if (codec === undefined) {
      report(new TypeError(`The server sent the undeclared event ${quote(name)}`));
    } else if (events.has(name)) {
      const held = decodeValue(codec, value, largestValue(rules.limits));
      events.emit(name, () => [shared({ key: name, codec, held }), from], report);
    }
  }
  for (const [id, reason] of leavingLast) notifier.emit("leave", roster.remove(id), reason);
  if (news !== undefined) notifier.emit("roster");
  return true;
}
