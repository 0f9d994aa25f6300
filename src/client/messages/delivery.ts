// Passes a tick's events, replies, denials, joins and leaves to handlers and promises.
import { protocolError } from "../../base/errors.ts";
import { tell } from "../../mirror/news.ts";
import type { Roster, RosterNews } from "../../mirror/roster.ts";
import type { Table } from "../../model/table.ts";
import type { Downstream } from "../../wire/messages/downstream.ts";
import { largestValue } from "../../wire/flow.ts";
import { FRAME, typeOf } from "../../wire/frame.ts";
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
    const { table, outbox, answers } = this.#parts;
    const told = tell(this.#parts, { messages, roster: news }, (message) => {
      if (message.type === "denied") this.#deliverDenial(message.to, message.reason);
      else answers.reply(message, largestValue(table.rules.limits));
    });
    if (!told) return;
    outbox.release(stored);
    answers.stored(stored);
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
