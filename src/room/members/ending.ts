// A room that its program has closed for good, and what those who ask for it are told.
import { PropwireError } from "../../base/errors.ts";
import { quote, toHex } from "../../base/text.ts";
import type { Ending } from "../storage/types.ts";

/** What is kept of such a room. It is no error, since an error's stack would keep the whole room. */
export class Farewell {
  readonly #ending: Ending;

  constructor(ending: Ending) {
    this.#ending = ending;
  }

  /** What a client that resumes is told, if `secret` is the digest of one of the last members. */
  dismissalOf(secret: Uint8Array): PropwireError | undefined {
    const { secrets, message } = this.#ending;
    return secrets.includes(toHex(secret)) ? new PropwireError("dismissed", message) : undefined;
  }
}

/** The refusal for anyone who asks for such a room. */
export class RoomEnded extends PropwireError {
  readonly #farewell: Farewell;

  constructor(name: string, ending: Ending) {
    super("no-such-room", `The room ${quote(name)} has closed`);
    this.#farewell = new Farewell(ending);
  }

  dismissalOf(secret: Uint8Array): PropwireError | undefined {
    return this.#farewell.dismissalOf(secret);
  }
}
