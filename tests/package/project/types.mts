import { connect, defineSchema, Room, serve, t } from "@propwire/propwire";
import { PropertySetter } from "@propwire/propwire/browser";
import { observeProperty, observeQuery } from "@propwire/propwire/observe";
import * as offline from "@propwire/propwire/offline";
import { useClient, useProperty } from "@propwire/propwire/react";
import { web } from "@propwire/propwire/web";

export * as cluster from "@propwire/propwire/cluster";
export * as testing from "@propwire/propwire/testing";
export * as store from "@propwire/propwire/store";

const schema = defineSchema({ properties: { hp: t.int() } });
const server = await serve(new Room({ schema }), { web: web({ origins: ["*"] }) });
const client = await connect(server.url, { schema });
export const hp: number | undefined = client.model.get("orc")?.get("hp");
new PropertySetter<{ hp: number }, typeof schema>().add("hp", (target, hp) => target.hp = hp);

// @ts-expect-error: the value has the wrong type
client.model.set("orc", "hp", "ten");
// @ts-expect-error: there is no such key
client.model.set("orc", "mana", 1);
// @ts-expect-error: there is no such option
web({ folder: "dist" });

const alone = await (await offline.serve(new Room({ schema }))).connect({ schema });
export const seen: number | undefined = observeProperty(alone.model, "orc", "hp").get();
export const first: number = observeQuery(alone.model, { has: ["hp"] }).get()[0].get("hp");
// @ts-expect-error: there is no such key
observeProperty(alone.model, "orc", "mana");
// @ts-expect-error: it opens no port
offline.serve(new Room(), { port: 0 });

export function useOrc(): number | undefined {
  const { client, status } = useClient("/", { schema });
  // @ts-expect-error: there is no such key
  useProperty(client?.model, "orc", "mana");
  const hp = useProperty(client?.model, "orc", "hp");
  return status === "connected" ? hp ?? client.id : undefined;
}
