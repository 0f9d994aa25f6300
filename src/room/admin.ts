import { PropwireError } from "../base/errors.ts";
import { quote, show } from "../base/text.ts";
import type { RoomCore } from "./core.ts";

/** Carries out an administrator's command. */
export function administer(core: RoomCore, command: string, input: unknown): void {
  const { id, message, locked } = (input ?? {}) as Record<string, unknown>;
  if (command === "dismiss") {
    const seat = core.membership.seats.get(id as number);
    if (seat === undefined) {
      throw new PropwireError("request-failed", `The room has no member ${show(id)}`);
    }
    core.membership.remove(seat, "dismissed", typeof message === "string" ? message : "");
  } else if (command === "lock" && typeof locked === "boolean") core.locked = locked;
  else if (command === "stop") {
    // Later, so that the reply is queued first.
    const host = core.host!;
    queueMicrotask(() => host.stop());
  } else throw new PropwireError("request-failed", `Cannot ${quote(command)} with ${show(input)}`);
}
