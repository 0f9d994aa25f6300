// What makes a client the same member on each link: what its login says, and what a welcome changes.
import { PropwireError, protocolError } from "../../base/errors.ts";
import type { Report } from "../../base/handlers.ts";
import { soon } from "../../base/platform.ts";
import { adoptTerms } from "../../mirror/room_terms.ts";
import type { Table } from "../../model/table.ts";
import { definitions } from "../../prediction/contract.ts";
import { type Catalog, catalogOf } from "../../schema/catalog.ts";
import { SILENT_HEARTBEATS } from "../../wire/flow.ts";
import { FEATURES, type Login, type Welcome } from "../../wire/handshake/handshake.ts";
import { writesItems } from "../../wire/messages/upstream.ts";
import type { Answers } from "../messages/answers.ts";
import type { ConnectOptions } from "../types.ts";
import type { Outbox } from "./outbox.ts";
import type { Seat } from "./seat.ts";
import type { TickBuffer } from "./tick_buffer.ts";

interface Parts {
  options: Pick<ConnectOptions, "schema" | "actions" | "name" | "token" | "reconnect">;
  seat: Pick<Seat, "claim"> | undefined;
  table: Table;
  buffer: Pick<TickBuffer, "received" | "restart">;
  outbox: Pick<Outbox, "held" | "startAfter" | "resume" | "convertTicks" | "skipUnfit">;
  answers: Pick<Answers, "fail" | "failRequests">;
  report: Report;
}

const takesItems = (welcome?: Welcome): boolean => welcome?.features?.includes("items") === true;

/** What restarts have cost since the program was last told. */
export interface Losses {
  lossless: boolean;
  messagesLost: boolean;
}

const noLosses = (): Losses => ({ lossless: true, messagesLost: false });

export class Membership {
  /** The last welcome that was accepted. With one, a login asks to resume. */
  welcome: Welcome | undefined;
  #losses = noLosses();
  readonly #parts: Parts;
  /** The schema that the user gave. The table has the room's. */
  readonly #ownCatalog: Catalog;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#ownCatalog = catalogOf(parts.options.schema);
  }

  get takesItems(): boolean {
    return takesItems(this.welcome);
  }

  takeLosses(): Losses {
    const losses = this.#losses;
    this.#losses = noLosses();
    return losses;
  }

  login(): Login {
    const { options: { name, token, reconnect = true }, buffer, seat } = this.#parts;
    const schema = this.#ownCatalog.describe();
    // It would have a room that steps send every tick, which only prediction needs.
    const features = FEATURES.filter((name) => name !== "step" || this.#parts.options.actions);
    const actions = definitions.get(this.#parts.options.actions!)?.rates;
    if (this.welcome === undefined) {
      return {
        name,
        token,
        resumable: reconnect || !!seat,
        rejoin: seat?.claim,
        schema,
        features,
        actions,
      };
    }
    const { id, secret, epoch } = this.welcome;
    const { received } = buffer;
    buffer.restart(received);
    return { resume: { id, secret, epoch, received }, schema, features, actions };
  }

  /** Takes up the terms of the room that its member was transferred to, with an empty mirror. */
  arrive(): void {
    adoptTerms(this.#parts.table, this.welcome!, this.#ownCatalog, true);
  }

  /** Goes on from a welcome, and says how it came about. Throws if it cannot be used. */
  accept(welcome: Welcome): "joined" | "resumed" | "restarted" | "transferred" {
    const { table, buffer, outbox } = this.#parts;
    const former = this.welcome;
    // What waits was meant for the room before, and is held back until the mirror shows this one.
    outbox.held ||= !!former && former.transfer?.hops !== welcome.transfer?.hops &&
      !!welcome.transfer;
    const badId = former === undefined || outbox.held ? welcome.id === 0 : welcome.id !== former.id;
    if (badId || welcome.heartbeat < 1 / SILENT_HEARTBEATS) {
      throw protocolError("The server's welcome has a bad id or heartbeat");
    }
    if (outbox.held) {
      buffer.restart((this.welcome = welcome).sent);
      return "transferred";
    }
    const restarted = former !== undefined && welcome.epoch !== former.epoch;
    adoptTerms(table, welcome, this.#ownCatalog, former === undefined);
    if (former === undefined) outbox.startAfter(welcome.received);
    else this.#resumeSending(welcome, restarted);
    this.welcome = welcome;
    buffer.restart(welcome.sent);
    return former === undefined ? "joined" : restarted ? "restarted" : "resumed";
  }

  /**
   * Has the outbox go on from where a server says it is, and throws if that cannot be. After a restart
   * it fails what can no longer get an answer.
   */
  #resumeSending(
    welcome: Welcome,
    restarted: boolean,
  ): void {
    const { outbox, answers } = this.#parts, { received, handled } = welcome;
    const error = new PropwireError("closed", "The server restarted before it answered");
    const crashed = restarted && welcome.continued !== true;
    const lost = crashed ? (number: number) => answers.fail(number, error) : undefined;
    if (!outbox.resume(received, handled, lost)) {
      throw new PropwireError(
        "connection-lost",
        "The server has lost writes that it had confirmed, or holds an older copy of its store",
      );
    }
    if (!restarted) return;
    // Without a shift, all that it saw is before every force of the new server.
    const shift = welcome.shifts?.[this.welcome!.epoch], timeline = this.#parts.table.timeline!;
    const convert = (tick: number) => typeof shift === "number" ? tick - shift : 0;
    outbox.convertTicks(convert);
    timeline.time = convert(timeline.time);
    if (crashed) answers.failRequests(received, error);
    this.#losses.lossless = false;
    this.#losses.messagesLost ||= crashed;
    const { frameBytes } = this.#parts.table.rules.limits;
    this.#giveUp(
      (frame) => frame.length > frameBytes,
      "limit-exceeded",
      `limits.frameBytes is ${frameBytes}`,
    );
    if (!takesItems(welcome)) {
      this.#giveUp(writesItems, "unsupported", "the server takes no item writes");
    }
  }

  #giveUp(isUnfit: (frame: Uint8Array) => boolean, code: PropwireError["code"], why: string): void {
    const { outbox, answers, report } = this.#parts;
    for (const number of outbox.skipUnfit(isUnfit)) {
      const error = new PropwireError(code, `A message was given up: since the restart ${why}`);
      answers.fail(number, error);
      this.#losses.messagesLost = true;
      // Not at once, since the link is being handed over and a handler may close the client.
      soon(() => report(error));
    }
  }
}
