// What people write by hand: plain objects, and a list of the changes in each tick.
import { Packr } from "npm:msgpackr@2.1.4";
import { checkMirror, type Point, type World } from "../world.ts";
import type { MakeSide } from "./side.ts";

type Change = [id: string, key: "pos", value: Point];

function objectsOf(world: World) {
  return Array.from(
    { length: world.size },
    (_, i) => ({ id: world.id(i), pos: world.pos(i), ...world.rest(i) }),
  );
}

function messages(
  name: string,
  encode: (changes: Change[]) => Uint8Array,
  decode: (bytes: Uint8Array) => Change[],
): MakeSide {
  return (world, tally) => {
    const objects = objectsOf(world);
    const mirror = new Map(objectsOf(world).map((object) => [object.id, object]));
    let bytes: Uint8Array;
    return {
      name,
      tolerance: 1e-4,
      send() {
        const { moved, places } = world;
        const changes: Change[] = [];
        for (let i = 0; i < moved.length; i++) {
          const object = objects[moved[i]];
          const at = moved[i] * 3;
          object.pos = { x: places[at], y: places[at + 1], z: places[at + 2] };
          changes.push([object.id, "pos", object.pos]);
        }
        bytes = encode(changes);
      },
      receive() {
        for (const [id, key, value] of decode(bytes)) {
          mirror.get(id)![key] = value;
          if (key === "pos") tally.read(value.x, value.y, value.z);
        }
        return bytes.length;
      },
      check: () => checkMirror(name, [...mirror.values()], objects),
    };
  };
}

// Records, msgpackr's fastest form, name the fields of a shape once in each message.
const packr = new Packr({ useRecords: true });
export const msgpackr: MakeSide = messages(
  "msgpackr",
  (changes) => packr.pack(changes),
  (bytes) => packr.unpack(bytes),
);

export const json: MakeSide = messages(
  "JSON",
  (changes) => new TextEncoder().encode(JSON.stringify(changes)),
  (bytes) => JSON.parse(new TextDecoder().decode(bytes)),
);
