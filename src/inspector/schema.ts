// The schema of the inspector's lobby.
import { defineSchema } from "../schema/schema.ts";
import { t } from "../schema/t.ts";
import { DATA } from "./contract.ts";

const property = { room: t.int(), id: t.string(), key: t.string() };
const text = t.optional(t.string());

/**
 * Each of the lobby's objects has a `Listing`, and one more may have the number of players in each queue.
 * In a request, `room` is a serial.
 */
export const lobbySchema = defineSchema({
  properties: { [DATA]: t.any(), queues: t.any() },
  requests: {
    read: { input: t.record(property), output: text },
    // Answers whether it wrote, which with `ifUnset` it does not over a value.
    write: {
      input: t.record({ ...property, text, ifUnset: t.optional(t.bool()) }),
      output: t.bool(),
    },
    dismiss: {
      input: t.record({ room: t.int(), member: t.int(), message: t.string({ maxLength: 1000 }) }),
      output: t.any(),
    },
  },
});
