// Passes a tick's events, replies, denials, joins and leaves to handlers and promises.
import { type LeaveReason, protocolError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import type { Roster, RosterNews } from "../../mirror/roster.ts";
import { shared } from "../../model/entry.ts";
import type { Table } from "../../model/table.ts";
import type { Downstream } from "../../wire/messages/downstream.ts";
import { largestValue } from "../../wire/flow.ts";
import { FRAME, typeOf } from "../../wire/frame.ts";
import { decodeValue } from "../../wire/messages/value.ts";
import type { Outbox } from "../link/outbox.ts";
import type { Answers } from "./answers.ts";
import type { Notifier } from "./notifier.ts";
import { sentChange } from "./sent.ts";

interface Parts {
  state: { readonly muted: boolean };
  table: Pick<Table, "rules" | "byId" | "find">;
  roster: Pick<Roster, "remove">;
  outbox: Pick<Outbox, "frame" | "deny" | "release">;
  answers: Pick<Answers, "reply" | "deny" | "stored">;
  notifier: Notifier;
}

export class Delivery {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Gives handlers and promises what a tick brought besides the model, which shows it by now. */
  deliver(
    messages: readonly Downstream[],
    news: RosterNews | undefined,
    stored: number,
  ): void {
    const { state, table, roster, outbox, answers, notifier } = this.#parts;
    const leavingLast = news === undefined ? [] : this.#deliverRoster(news, messages);
    for (const message of messages) {
      if (state.muted) return;
      if (message.type === "event") this.#deliverEvent(message);
      else if (message.type === "denied") this.#deliverDenial(message.to, message.reason);
      else answers.reply(message, largestValue(table.rules.limits));
    }
    for (const [id, reason] of leavingLast) notifier.emit("leave", roster.remove(id), reason);
    if (news !== undefined) notifier.emit("roster");
    outbox.release(stored);
    answers.stored(stored);
  }

  /**
   * Leaving comes first, as it frees a name. But a member's join and last events come before its own
   * leaving, so those members are returned, for the caller to announce last.
   */
  #deliverRoster(
    { joined, left }: RosterNews,
    messages: readonly Downstream[],
  ): [id: number, reason: LeaveReason | undefined][] {
    const { roster, notifier } = this.#parts;
    const active = new Set<number | undefined>(joined.map(({ id }) => id));
    for (const message of messages) if (message.type === "event") active.add(message.from);
    for (const [id, reason] of left) {
      if (!active.has(id)) notifier.emit("leave", roster.remove(id), reason);
    }
    for (const entry of joined) notifier.emit("join", entry);
    return [...left].filter(([id]) => active.has(id));
  }

  #deliverEvent({ name, from, value }: Downstream & { type: "event" }): void {
    const { table: { rules }, notifier: { events, report } } = this.#parts;
    const codec = rules.catalog.event(name);
    if (codec === undefined) {
      return report(new TypeError(`The server sent the undeclared event ${quote(name)}`));
    }
    if (!events.has(name)) return;
    const entry = { key: name, codec, held: decodeValue(codec, value, largestValue(rules.limits)) };
    events.emit(name, () => [shared(entry), from], report);
  }

  #deliverDenial(number: number, reason: string): void {
    const { table, outbox, answers, notifier } = this.#parts;
    if (answers.deny(number, reason)) return;
    const frame = outbox.frame(number);
    // Its caller has been told `unknown`: the client closed before this was polled.
    if (frame !== undefined && typeOf(frame) === FRAME.propose) return;
    if (frame === undefined || (typeOf(frame) > FRAME.emit && typeOf(frame) !== FRAME.item)) {
      throw protocolError("The server denied a message that was no write or event");
    }
    outbox.deny(number);
    let change;
    try {
      change = sentChange(frame, table);
    } catch {
      // It was made under the schema from before a restart.
      return notifier.report(new Error(`The server denied a write or event: ${reason}`));
    }
    notifier.denied(change, reason);
  }
}
