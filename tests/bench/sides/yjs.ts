import * as Y from "npm:yjs@13.6.33";
import { checkMirror, type Point } from "../world.ts";
import type { MakeSide } from "./side.ts";

/** A map of maps, with one transaction in each tick. */
export const yjs: MakeSide = (world, tally) => {
  const server = new Y.Doc();
  const client = new Y.Doc();
  const objects = server.transact(() =>
    Array.from({ length: world.size }, (_, i) => {
      const object = new Y.Map<unknown>(Object.entries({ pos: world.pos(i), ...world.rest(i) }));
      return server.getMap("objects").set(world.id(i), object);
    })
  );
  Y.applyUpdate(client, Y.encodeStateAsUpdate(server));
  for (const object of client.getMap<Y.Map<Point>>("objects").values()) {
    object.observe(() => {
      const { x, y, z } = object.get("pos")!;
      tally.read(x, y, z);
    });
  }
  let bytes: Uint8Array;
  server.on("update", (update) => bytes = update);
  return {
    name: "Yjs",
    tolerance: 1e-4,
    send() {
      server.transact(() => {
        for (const index of world.moved) objects[index].set("pos", world.pos(index));
      });
    },
    receive() {
      Y.applyUpdate(client, bytes);
      return bytes.length;
    },
    check: () => checkMirror("Yjs", client.getMap("objects").toJSON(), server.toJSON().objects),
  };
};
