import { defineSchema, t } from "@propwire/propwire";

/** What the chat's server and clients agree on. */
export const schema = defineSchema({ events: { chat: t.string({ maxLength: 500 }) } });
