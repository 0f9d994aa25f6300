// A reflection: the room through which pages look at one of the server's rooms.
import { tableOf } from "../model/model.ts";
import type { RoomCore } from "../room/core.ts";
import type { Sight } from "../room/members/roster.ts";
import { coreOf, Room } from "../room/room.ts";
import { startInterval } from "../room/time/interval.ts";
import type { Catalog } from "../schema/catalog.ts";
import { schemaFromJson } from "../schema/parsing/json.ts";
import type { Schema } from "../schema/schema.ts";
import { DATA, LOOK_INTERVAL, SAMPLE_INTERVAL, sizeKey, valueKey } from "./contract.ts";
import { Copier, EVERYTHING } from "./copier.ts";
import { Recorder } from "./recorder.ts";
import { whileWatched } from "./watched.ts";

/** The room's own types, so that values travel as compactly, but none of them private. */
function schemaFor({ open, properties: declared }: Catalog): Schema | undefined {
  if (open) return undefined;
  const properties: Record<string, unknown> = {
    [DATA]: "any",
    id: "string",
    owner: "int",
    zone: "string",
  };
  for (const [key, { description, lanes }] of declared) {
    properties[valueKey(key)] = description;
    if (lanes === undefined) properties[sizeKey(key)] = "int";
  }
  return schemaFromJson({ properties });
}

const NOTHING: Sight = { sees: () => false, reads: () => false };

/**
 * A read-only room that shows everything about `core`, or only the objects as the member `viewer` sees
 * them. It is empty while it has no members.
 */
export function reflectionOf(core: RoomCore, viewer?: number): Room {
  const sight = (): Sight =>
    viewer === undefined ? EVERYTHING : core.status.members.get(viewer)?.visibility ?? NOTHING;
  const room = new Room({
    schema: schemaFor(core.contents.rules.catalog),
    writes: "none",
    tickRate: 0,
  });
  whileWatched(room, (platform) => {
    const copier = new Copier(core.contents, tableOf(room.model));
    const recorder = viewer === undefined
      ? new Recorder(core, room.model, platform.now())
      : undefined;
    let looks = 0;
    copier.pass(sight());
    const stop = startInterval(platform, LOOK_INTERVAL, () => {
      if (core.env.host === undefined) {
        return [...room.members.values()].forEach((page) => page.dismiss("The room has closed"));
      }
      try {
        copier.pass(sight());
        if (++looks % (SAMPLE_INTERVAL / LOOK_INTERVAL) === 0) recorder?.sample(platform.now());
        room.flush();
      } catch (error) {
        // Whatever goes wrong here must not take down the server that is being looked at.
        coreOf(room)!.env.report(error);
      }
    });
    return () => {
      stop();
      recorder?.stop();
    };
  });
  return room;
}
