// Frames as readable text, for the debug log.
import type { Reader } from "../base/reader.ts";
import { quote } from "../base/text.ts";
import { bodyOf, FRAME, typeOf } from "./frame.ts";

const NAMES = new Map<number, string>(Object.entries(FRAME).map(([name, type]) => [type, name]));

// Names only: values, tokens and secrets stay out of logs.
function subject(type: number, body: Reader): string {
  switch (type) {
    case FRAME.set: {
      const id = body.text();
      body.uint();
      return ` ${quote(body.text())} on ${quote(id)}`;
    }
    case FRAME.event:
      body.uint();
      return ` ${quote(body.text())}`;
    case FRAME.create:
    case FRAME.destroy:
    case FRAME.emit:
    case FRAME.call:
    case FRAME.admin:
    case FRAME.close:
      return ` ${quote(body.text())}`;
    case FRAME.denied:
      return ` message ${body.uint()}: ${quote(body.text())}`;
    case FRAME.reply:
    case FRAME.ack:
      return ` to message ${body.uint()}`;
    case FRAME.member:
    case FRAME.left:
      return ` ${body.uint()}`;
    default:
      return "";
  }
}

/** One printable line about a frame, however malformed. */
export function describe(frame: Uint8Array): string {
  const type = typeOf(frame);
  let about: string;
  try {
    about = subject(type, bodyOf(frame));
  } catch {
    about = ", malformed";
  }
  return `${NAMES.get(type) ?? `type ${type}`}${about} (${frame.length} bytes)`;
}

/** Hears of each frame on a link. */
export type Trace = (way: "sent" | "received", frame: Uint8Array) => void;

/** Gives `write` one readable line for each frame. */
export function traceTo(write: (text: string) => void): Trace {
  return (way, frame) => write(`${way} ${describe(frame)}`);
}
