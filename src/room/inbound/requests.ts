// Answers members' requests, and administrators' commands.
import { type ErrorCode, messageOf, PropwireError } from "../../base/errors.ts";
import { isThenable, type Report } from "../../base/handlers.ts";
import { quote, show } from "../../base/text.ts";
import { type Entry, shared } from "../../model/entry.ts";
import { weightOf } from "../../model/weight.ts";
import { ANY_REQUEST } from "../../schema/catalog.ts";
import type { Codec } from "../../schema/codec.ts";
import { decodePayload } from "../../wire/messages/steps.ts";
import { failureFrame, replyFrame } from "../../wire/messages/downstream.ts";
import { costOf } from "../../wire/flow.ts";
import type { Call } from "../../wire/messages/upstream.ts";
import { whyInvalid } from "./authority.ts";
import type { Rules } from "../../model/rules.ts";
import type { RoomMemory } from "../memory.ts";
import type { Publisher } from "../outbound/publisher.ts";
import type { MemberState } from "../members/member_state.ts";
import { PendingHandlers } from "../time/pending_handlers.ts";
import type { Member } from "../types.ts";

type Handler = (input: unknown, member: Member) => unknown;

/** About what an open request holds besides its input. */
const REQUEST_BYTES = 1024;
const SMALL_REQUEST = 8 * 1024;

const UNANSWERED = "The server closed before it answered; the request may still take effect";

interface Parts {
  readonly rules: Rules;
  readonly publisher: Pick<Publisher, "send" | "urge">;
  readonly memory: Pick<RoomMemory, "inputs" | "shortage">;
  readonly report: Report;
  administer(admin: MemberState, command: string, input: unknown): void;
}

export class Requests {
  /** The handlers that closing waits for. */
  readonly pending: PendingHandlers = new PendingHandlers();
  readonly #parts: Parts;
  /** For each request that waits for its handler, what fails it as `closed`. */
  readonly #open = new Set<() => void>();
  readonly #handlers = new Map<string, { readonly handler: Handler }>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  handle(name: string, handler: unknown): () => void {
    this.#parts.rules.request(name);
    const context = `Cannot handle ${quote(name)}`;
    if (typeof handler !== "function") {
      throw new TypeError(`${context}: expected a function, received ${show(handler)}`);
    }
    if (this.#handlers.has(name)) throw new TypeError(`${context}: it has a handler already`);
    const entry = { handler: handler as Handler };
    this.#handlers.set(name, entry);
    return () => {
      if (this.#handlers.get(name) === entry) this.#handlers.delete(name);
    };
  }

  /** Answers the message `number` of a member, now or when its handler is done. */
  call(member: MemberState, number: number, { type, name, value }: Call): void {
    const { rules, memory, report, administer } = this.#parts;
    const fail = (code: ErrorCode, message: string) =>
      this.#send(member, failureFrame(number, code, message));
    const admin = type === "admin";
    if (admin && !member.admin) {
      return fail("unauthorized", "Only a client that gave the server's adminPassword may do that");
    }
    const handler: Handler | undefined = admin
      ? (input) => administer(member, name, input)
      : this.#handlers.get(name)?.handler;
    if (handler === undefined) {
      return fail("no-handler", `The room has no handler for the request ${quote(name)}`);
    }
    if (member.openRequests >= rules.limits.openRequests) {
      return fail(
        "limit-exceeded",
        `Too many requests are open: limits.openRequests is ${member.openRequests}`,
      );
    }
    const codecs = admin ? ANY_REQUEST : rules.request(name);
    let input: Entry;
    try {
      input = decodePayload(name, codecs.input, value, rules);
    } catch (error) {
      return fail("request-failed", messageOf(error));
    }
    const invalid = whyInvalid(input, report);
    if (invalid !== undefined) return fail("request-failed", invalid);
    const weight = REQUEST_BYTES + weightOf(input.held);
    // Each member can always have a small request open.
    const shortage = member.openRequests > 0 || weight > SMALL_REQUEST
      ? memory.shortage(weight)
      : undefined;
    if (shortage !== undefined) {
      return fail("limit-exceeded", `Cannot take the request: ${shortage}`);
    }
    this.#run(
      member,
      number,
      name,
      codecs.output,
      weight,
      () => handler(shared(input), member.face),
    );
  }

  #run(
    member: MemberState,
    number: number,
    name: string,
    output: Codec,
    weight: number,
    action: () => unknown,
  ): void {
    const { rules, memory, report } = this.#parts;
    const { inbox, outbox, replies } = member;
    let answered = false;
    const send = (frame: Uint8Array): void => {
      // After a rejoin, nobody waits for the answer.
      if (!answered && member.inbox === inbox) this.#send(member, frame);
      answered = true;
    };
    const reply = (value: unknown): void => {
      const frame = replyFrame(number, rules.payload("reply to", name, output, value));
      const { queuedBytes } = rules.limits;
      replies.replied(costOf(frame));
      if (outbox.answersCost + costOf(frame) <= queuedBytes) return send(frame);
      const message = `The request ${quote(name)} was handled, but its reply does not fit in ` +
        `limits.queuedBytes (${queuedBytes}): make fewer calls at once`;
      send(failureFrame(number, "limit-exceeded", message));
    };
    const fail = (error: unknown): void => {
      const meant = error instanceof PropwireError && error.code === "request-failed";
      if (!meant) report(error);
      const message = meant ? error.message : `The request ${quote(name)} failed on the server`;
      send(failureFrame(number, "request-failed", message));
    };
    try {
      this.pending.run(name, () => {
        const result = action();
        if (!isThenable(result)) return reply(result);
        const done = replies.start();
        const giveUp = () => send(failureFrame(number, "closed", UNANSWERED));
        member.openRequests++;
        memory.inputs += weight;
        this.#open.add(giveUp);
        return Promise.resolve(result).then(reply).catch(fail).finally(() => {
          member.openRequests--;
          memory.inputs -= weight;
          this.#open.delete(giveUp);
          done();
        });
      });
    } catch (error) {
      fail(error);
    }
  }

  /** Fails the requests whose handlers have yet to answer. */
  failOpen(): void {
    for (const giveUp of this.#open) giveUp();
    this.#open.clear();
  }

  #send(member: MemberState, frame: Uint8Array): void {
    if (member.travel.answers) return void member.travel.answers.push(frame);
    this.#parts.publisher.send(member, frame);
    this.#parts.publisher.urge(member);
  }
}
