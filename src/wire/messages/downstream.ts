// What a server sends to a member, apart from the model.
import { type ErrorCode, type LeaveReason, protocolError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { Writer } from "../../base/writer.ts";
import type { Entry } from "../../model/entry.ts";
import { beginFrame, bodyOf, FRAME, frameOf, typeOf, unexpected } from "../frame.ts";
import { type Encoded, readEncoded, writeValue } from "./value.ts";

// Messages and reasons come from users' code, and must always fit a frame.
function bounded(text: string): string {
  return text.slice(0, 4096).toWellFormed();
}

// A later server may have codes that this client has not heard of, but they look like these.
function asCode<Code extends ErrorCode>(text: string): Code {
  if (/^[a-z][a-z0-9-]{0,63}$/.test(text)) return text as Code;
  throw protocolError(`The server gave ${quote(text)} as a reason, which is no code`);
}

const toMicroseconds = (ms: number): number => Math.round(ms * 1000);

/** A server's last word on a link. */
export interface Farewell {
  readonly code: ErrorCode;
  readonly message: string;
  /** Whether a client that is a member may try to resume. */
  readonly temporary: boolean;
}

export function closeFrame(code: ErrorCode, message = "", temporary = false): Uint8Array {
  return frameOf(FRAME.close, (writer) => {
    writer.text(code);
    writer.text(bounded(message));
    writer.byte(temporary ? 1 : 0);
  });
}

export function readClose(frame: Uint8Array): Farewell {
  const body = bodyOf(frame);
  const code = asCode(body.text());
  return { code, message: bounded(body.text()), temporary: body.byte() !== 0 };
}

export interface Ping {
  readonly number: number;
  /** Round-trip times in ms, by member id. */
  readonly times: readonly (readonly [id: number, rtt: number])[];
}

export function pingFrame({ number, times }: Ping): Uint8Array {
  return frameOf(FRAME.ping, (writer) => {
    writer.uint(number);
    writer.uint(times.length);
    for (const [id, rtt] of times) {
      writer.uint(id);
      writer.uint(toMicroseconds(rtt));
    }
  });
}

export function readPing(frame: Uint8Array): Ping {
  const body = bodyOf(frame);
  const number = body.uint();
  const times: [number, number][] = [];
  for (let left = Math.min(body.uint(), 256); left > 0; left--) {
    times.push([body.uint(), body.uint() / 1000]);
  }
  return { number, times };
}

/** A frame whose body is only unsigned integers. */
export function countFrame(
  type: "credit" | "tick" | "drop",
  ...counts: number[]
): Uint8Array {
  return frameOf(FRAME[type], (writer) => counts.forEach((count) => writer.uint(count)));
}

/** Every member gets an `ack` in every tick, so they lie one after another in shared memory. */
const ACKS_BYTES = 4096;
let acks: Writer | undefined;

export function ackFrame(handled: number, stored: number): Uint8Array {
  if (acks === undefined || acks.length > ACKS_BYTES - 32) acks = new Writer(ACKS_BYTES);
  const from = acks.length, start = beginFrame(acks, FRAME.ack);
  acks.uint(handled);
  acks.uint(stored);
  acks.endSized(start);
  return acks.bytes.subarray(from, acks.length);
}

export function readAck(frame: Uint8Array): { handled: number; stored: number } {
  const body = bodyOf(frame);
  const handled = body.uint();
  return { handled, stored: Math.min(body.uint(), handled) };
}

export const RESET: Uint8Array = frameOf(FRAME.reset);

/** What every client knows of a member. */
export interface RosterEntry {
  /** The member's id. */
  readonly id: number;
  /** The name it gave, if any. */
  readonly name: string | undefined;
  /** Its round-trip time to the server, in ms. */
  readonly rtt: number;
  /** False while its link is down and it may still resume. */
  readonly connected: boolean;
}

export function memberFrame({ id, name, rtt, connected }: RosterEntry): Uint8Array {
  return frameOf(FRAME.member, (writer) => {
    writer.uint(id);
    writer.text(name ?? "");
    writer.uint(toMicroseconds(rtt));
    writer.byte(connected ? 1 : 0);
  });
}

export function readMember(frame: Uint8Array): RosterEntry {
  const body = bodyOf(frame);
  return {
    id: body.uint(),
    name: body.text() || undefined,
    rtt: body.uint() / 1000,
    connected: body.byte() !== 0,
  };
}

export function leftFrame(id: number, reason: LeaveReason): Uint8Array {
  return frameOf(FRAME.left, (writer) => {
    writer.uint(id);
    writer.text(reason);
  });
}

export function readLeft(frame: Uint8Array): [id: number, reason: LeaveReason] {
  const body = bodyOf(frame);
  return [body.uint(), asCode(body.text())];
}

/** A numbered message from the server. `to` is the number of the client's message it answers. */
export type Downstream =
  | {
    readonly type: "event";
    readonly from?: number;
    readonly name: string;
    readonly value: Encoded;
  }
  | { readonly type: "reply"; readonly to: number; readonly value: Encoded }
  | {
    readonly type: "failure";
    readonly to: number;
    readonly code: ErrorCode;
    readonly message: string;
  }
  | { readonly type: "denied"; readonly to: number; readonly reason: string };

/** An event, whose name is the entry's key. */
export function eventFrame(from: number | undefined, entry: Entry): Uint8Array {
  return frameOf(FRAME.event, (writer) => {
    writer.uint(from ?? 0);
    writer.text(entry.key);
    writeValue(writer, entry);
  });
}

export function replyFrame(to: number, output: Entry): Uint8Array {
  return frameOf(FRAME.reply, (writer) => {
    writer.uint(to);
    writer.text("");
    writeValue(writer, output);
  });
}

export function failureFrame(to: number, code: ErrorCode, message: string): Uint8Array {
  return frameOf(FRAME.reply, (writer) => {
    writer.uint(to);
    writer.text(code);
    writer.text(bounded(message));
  });
}

export function deniedFrame(to: number, reason: string): Uint8Array {
  return frameOf(FRAME.denied, (writer) => {
    writer.uint(to);
    writer.text(bounded(reason));
  });
}

export function readDownstream(frame: Uint8Array): Downstream {
  const body = bodyOf(frame);
  const to = body.uint();
  const text = body.text();
  switch (typeOf(frame)) {
    case FRAME.event:
      return { type: "event", from: to || undefined, name: text, value: readEncoded(body) };
    case FRAME.reply:
      if (text === "") return { type: "reply", to, value: readEncoded(body) };
      return { type: "failure", to, code: asCode(text), message: body.text() };
    case FRAME.denied:
      return { type: "denied", to, reason: text };
    default:
      throw unexpected(frame);
  }
}
