// How a client is turned away, and whether it should try again.
import { PropwireError } from "../../base/errors.ts";
import { closeFrame } from "../../wire/messages/downstream.ts";

/** A refusal that may not hold for long, so that a member should keep trying to resume. */
export class TemporaryRefusal extends PropwireError {}

export function serverClosing(): TemporaryRefusal {
  return new TemporaryRefusal("server-closed", "The server is closing");
}

export function roomMoved(): TemporaryRefusal {
  return new TemporaryRefusal("unreachable", "The room has moved: try again");
}

/** The frame that tells a client of a refusal. */
export function refusalFrame(error: PropwireError): Uint8Array {
  return closeFrame(error.code, error.message, error instanceof TemporaryRefusal);
}
