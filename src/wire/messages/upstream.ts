// What a client sends once it is a member.
import { protocolError } from "../../base/errors.ts";
import type { Entry } from "../../model/entry.ts";
import { bodyOf, FRAME, frameOf, Splitter, typeOf, unexpected } from "../frame.ts";
import { type EncodedEdit, readEdit } from "./item_write.ts";
import { readName } from "./names.ts";
import { type Encoded, type ItemTally, readEncoded, writeValue } from "./value.ts";

/** The stamp that stands for whichever object has the id. */
export const ANY_STAMP = 0;

/** The most steps in a proposal, and the most properties in a `create`. */
export const MOST_STEPS = 10_000;

/** What a proposal is made of. All but `expect` can also be sent alone. */
export type Step = StepBody & {
  /** Shared by the steps of one message. */
  readonly tally: ItemTally;
};

type StepBody =
  | {
    readonly type: "create";
    readonly id: string;
    readonly stamp: number;
    readonly owner: number | undefined;
    readonly props: readonly (readonly [key: string, value: Encoded])[];
  }
  | {
    readonly type: "set" | "expect";
    readonly id: string;
    readonly stamp: number;
    readonly key: string;
    readonly value: Encoded;
  }
  | EncodedEdit & {
    readonly type: "item";
    readonly id: string;
    readonly stamp: number;
    readonly key: string;
  }
  | { readonly type: "destroy"; readonly id: string; readonly stamp: number }
  | { readonly type: "emit"; readonly name: string; readonly value: Encoded };

export interface Call {
  readonly type: "call" | "admin";
  readonly name: string;
  readonly value: Encoded;
}

/** A numbered message from a client. */
export type Upstream =
  | Step
  | Call
  | { readonly type: "propose"; readonly steps: readonly Step[] }
  | { readonly type: "sync" | "leave" | "skip" };

export const SYNC: Uint8Array = frameOf(FRAME.sync);
export const LEAVE: Uint8Array = frameOf(FRAME.leave);
export const SKIP: Uint8Array = frameOf(FRAME.skip);

export function createFrame(
  id: string,
  stamp: number,
  owner: number | undefined,
  entries: readonly Entry[],
): Uint8Array {
  return frameOf(FRAME.create, (writer) => {
    writer.text(id);
    writer.uint(stamp);
    writer.uint(owner ?? 0);
    writer.uint(entries.length);
    for (const entry of entries) {
      writer.text(entry.key);
      writeValue(writer, entry);
    }
  });
}

export function propertyFrame(
  type: "set" | "expect",
  id: string,
  stamp: number,
  entry: Entry,
): Uint8Array {
  return frameOf(FRAME[type], (writer) => {
    writer.text(id);
    writer.uint(stamp);
    writer.text(entry.key);
    writeValue(writer, entry);
  });
}

export function destroyFrame(id: string, stamp: number): Uint8Array {
  return frameOf(FRAME.destroy, (writer) => {
    writer.text(id);
    writer.uint(stamp);
  });
}

/** An event or a request, whose name is the entry's key. */
export function namedFrame(type: "emit" | "call" | "admin", entry: Entry): Uint8Array {
  return frameOf(FRAME[type], (writer) => {
    writer.text(entry.key);
    writeValue(writer, entry);
  });
}

export function proposeFrame(steps: readonly Uint8Array[]): Uint8Array {
  return frameOf(FRAME.propose, (writer) => steps.forEach((step) => writer.raw(step)));
}

export function readUpstream(frame: Uint8Array): Upstream {
  const type = typeOf(frame);
  if (type === FRAME.sync) return { type: "sync" };
  if (type === FRAME.leave) return { type: "leave" };
  if (type === FRAME.skip) return { type: "skip" };
  if (type !== FRAME.propose && type !== FRAME.call && type !== FRAME.admin) {
    return readStep(frame, { items: 0 });
  }
  const body = bodyOf(frame);
  if (type === FRAME.propose) {
    return { type: "propose", steps: readSteps(body.raw(body.remaining)) };
  }
  const name = readName(body);
  return { type: type === FRAME.call ? "call" : "admin", name, value: readEncoded(body) };
}

/** Whether a message needs the feature `items`. */
export function writesItems(frame: Uint8Array): boolean {
  if (typeOf(frame) !== FRAME.propose) return typeOf(frame) === FRAME.item;
  for (const body = bodyOf(frame); body.remaining > 0;) {
    if (body.blob()[0] === FRAME.item) return true;
  }
  return false;
}

function readSteps(bytes: Uint8Array): Step[] {
  const steps: Step[] = [];
  const splitter = new Splitter(bytes.length);
  const tally = { items: 0 };
  splitter.push(bytes, (frame) => steps.push(readStep(frame, tally)) <= MOST_STEPS);
  if (steps.length > MOST_STEPS) throw protocolError(`A proposal has over ${MOST_STEPS} steps`);
  if (splitter.pending > 0) throw protocolError("A proposal ends too early");
  return steps;
}

function readStep(frame: Uint8Array, tally: ItemTally): Step {
  const type = typeOf(frame);
  const body = bodyOf(frame);
  switch (type) {
    case FRAME.set:
    case FRAME.expect:
      return {
        type: type === FRAME.set ? "set" : "expect",
        id: readName(body),
        stamp: body.uint(),
        key: readName(body),
        value: readEncoded(body),
        tally,
      };
    case FRAME.create: {
      const id = readName(body), stamp = body.uint(), owner = body.uint() || undefined;
      const length = body.uint();
      if (length > MOST_STEPS) throw protocolError(`An object has over ${MOST_STEPS} properties`);
      const props: [string, Encoded][] = [];
      while (props.length < length) props.push([readName(body), readEncoded(body)]);
      return { type: "create", id, stamp, owner, props, tally };
    }
    case FRAME.item:
      return {
        type: "item",
        id: readName(body),
        stamp: body.uint(),
        key: readName(body),
        ...readEdit(body),
        tally,
      };
    case FRAME.destroy:
      return { type: "destroy", id: readName(body), stamp: body.uint(), tally };
    case FRAME.emit:
      return { type: "emit", name: readName(body), value: readEncoded(body), tally };
    default:
      throw unexpected(frame);
  }
}

/** A client's heartbeat, and its word on how far it has come. */
interface Receipt {
  /** The number of the ping that this answers, or 0. */
  readonly ping: number;
  /** Bytes of ticks from this link that it has applied. */
  readonly bytes: number;
  /** The number of the server's last message that it has applied. */
  readonly received: number;
}

export function receiptFrame({ ping, bytes, received }: Receipt): Uint8Array {
  return frameOf(FRAME.receipt, (writer) => {
    writer.uint(ping);
    writer.uint(bytes);
    writer.uint(received);
  });
}

export function readReceipt(frame: Uint8Array): Receipt {
  const body = bodyOf(frame);
  return { ping: body.uint(), bytes: body.uint(), received: body.uint() };
}
