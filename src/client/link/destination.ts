// Which room a client dials: its route's own, or where a match, a remembered seat or a transfer leads.
import { PropwireError } from "../../base/errors.ts";
import { FRAME, frameOf, typeOf } from "../../wire/frame.ts";
import { type Matched, readHandshake } from "../../wire/handshake/handshake.ts";
import type { ConnectOptions } from "../types.ts";
import type { Attempt } from "./login.ts";

/** `authenticate` may keep a client out of the room that it remembers, and not out of a new one. */
const SEAT_GONE = ["no-such-room", "unauthorized"];

type Wishes = Pick<ConnectOptions, "match" | "party" | "onQueue">;

export class Destination {
  /** The room that matching led to, which is dialled in place of the routes' own. */
  matched: Matched | undefined;
  /** The room of a remembered seat, which is tried before matching until it has none. */
  seated: Matched | undefined;
  readonly #wishes: Wishes;
  #joined = false;
  #seatGone = false;
  #queued = false;

  constructor(wishes: Wishes) {
    this.#wishes = wishes;
  }

  /** Its member is gone before it was used, so the next try matches anew. */
  startOver(): void {
    this.#joined = false;
    this.matched = undefined;
  }

  /** Hears of a try that failed. Returns whether it only found a remembered seat gone. */
  failed(error: unknown): boolean {
    // Until a room has welcomed the client, each try matches anew. But a seat on a team is tried
    // until it is refused: the rest of the party will not queue again.
    if (!this.#joined && (!this.#queued || error instanceof PropwireError)) {
      this.matched = undefined;
    }
    if (!this.seated || !SEAT_GONE.includes((error as PropwireError).code)) return false;
    this.seated = undefined;
    return this.#seatGone = true;
  }

  /** Turns a try at a route's own room into one at the room, or the match, that is wanted now. */
  direct(attempt: Attempt): Attempt {
    const { route } = attempt, { party, onQueue } = this.#wishes;
    const { seated } = this, matched = this.matched ??= seated;
    const match = matched ? undefined : this.#wishes.match;
    const ticket = this.#joined ? undefined : matched?.ticket;
    const seatOnly = seated || this.#seatGone ? !!seated : undefined;
    return {
      ...attempt,
      route: { ...route, room: matched?.room ?? route.room, exact: matched && true },
      match: match && true,
      login(challenge) {
        // Any other server would take the prefix for a room.
        if (match && !challenge.match) {
          throw new PropwireError(
            "unsupported",
            `Cannot match at ${route.url}: its server needs the option lobby`,
          );
        }
        // An older server would silently match past the queue that the client counts on.
        if (match && (party ?? onQueue) && !challenge.queue) {
          throw new PropwireError("unsupported", "Cannot queue: the server is too old");
        }
        return {
          ...attempt.login(challenge),
          ...seatOnly !== undefined && { seatOnly },
          match,
          party: match && party,
          ticket,
        };
      },
      welcomed: (framed, welcome) => {
        this.seated = undefined;
        this.#joined = true;
        attempt.welcomed(framed, welcome);
      },
      sendsOn: (framed, frame) => {
        if (match && typeOf(frame) === FRAME.queued) {
          framed.write(frameOf(FRAME.receipt));
          const status = readHandshake("queued", frame);
          this.#queued = true;
          attempt.queued(status);
          return false;
        }
        const next = this.matched = readHandshake("matched", frame);
        if (next.transferred && !this.#joined) this.seated = next;
        return true;
      },
    };
  }
}
