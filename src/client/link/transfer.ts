// Turns a client that has followed its member to another room into a client of that room. It happens
// just before that room's first tick is applied, so a program never finds the one half done.
import { PropwireError } from "../../base/errors.ts";
import type { Mirror } from "../../mirror/mirror.ts";
import { FRAME, frameOf, typeOf } from "../../wire/frame.ts";
import type { Welcome } from "../../wire/handshake/handshake.ts";
import { type Downstream, RESET } from "../../wire/messages/downstream.ts";
import type { Answers } from "../messages/answers.ts";
import type { Delivery } from "../messages/delivery.ts";
import type { WriteLog } from "../writes/log.ts";
import type { Outbox } from "./outbox.ts";
import type { TickBuffer } from "./tick_buffer.ts";

const MOVED = "The client has moved to another room";
/** Its time is 0, and for a client that steps so is its step. */
const NO_TICK = frameOf(FRAME.tick, (writer) => writer.raw(new Uint8Array(3)));

interface Parts {
  state: { readonly id: number };
  mirror: Pick<Mirror, "apply" | "roster" | "table">;
  buffer: Pick<TickBuffer, "ack">;
  outbox: Pick<Outbox, "frame" | "unhandled" | "last" | "startAfter">;
  log: Pick<WriteLog, "startOver">;
  answers: Pick<Answers, "failAll">;
  delivery: Pick<Delivery, "deliver">;
}

/** Ends all that the client has of the room it left. `welcome` is from the new one. */
export function leaveBehind(parts: Parts, welcome: Welcome): void {
  const { state, mirror, buffer: { ack }, outbox, log, answers, delivery } = parts;
  const denials: Downstream[] = [];
  const handled = Math.max(outbox.last - outbox.unhandled, welcome.transfer!.handled);
  for (let to = handled + 1; to <= outbox.last; to++) {
    const type = typeOf(outbox.frame(to)!);
    if (type <= FRAME.emit || type === FRAME.item) {
      denials.push({ type: "denied", to, reason: MOVED });
    }
  }
  delivery.deliver(denials, undefined, 0);
  // As if that room had answered everything, and had lost all its objects and members.
  mirror.roster.entries.delete(state.id);
  ack.handled = Number.MAX_SAFE_INTEGER;
  delivery.deliver([], mirror.apply([RESET, NO_TICK]).roster, 0);
  // What listeners wrote on hearing that has numbers that the new room will not answer.
  log.startOver();
  ack.handled = 0;
  answers.failAll(new PropwireError("closed", MOVED));
  outbox.startAfter(welcome.received);
  mirror.table.dropColumns();
}
