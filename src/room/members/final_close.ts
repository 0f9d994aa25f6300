// A room that its program has closed for good, and what those who ask for it are told.
import { PropwireError } from "../../base/errors.ts";
import { quote, toHex } from "../../base/text.ts";
import type { FinalClose } from "../storage/types.ts";

/** What a client that resumes is told, if `secret` is the digest of one of the last members. */
export function dismissalOf(
  { secrets, message }: FinalClose,
  secret: Uint8Array,
): PropwireError | undefined {
  return secrets.includes(toHex(secret)) ? new PropwireError("dismissed", message) : undefined;
}

/** The refusal for anyone who asks for such a room. */
export class RoomEnded extends PropwireError {
  readonly #ending: FinalClose;

  constructor(name: string, ending: FinalClose) {
    super("no-such-room", `The room ${quote(name)} has closed`);
    this.#ending = ending;
  }

  dismissalOf(secret: Uint8Array): PropwireError | undefined {
    return dismissalOf(this.#ending, secret);
  }
}
