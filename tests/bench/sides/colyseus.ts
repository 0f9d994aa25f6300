import { Callbacks, Decoder, Encoder, schema, t } from "npm:@colyseus/schema@5.0.34";
import { checkMirror, SIDE, type Tally, type World } from "../world.ts";
import type { MakeSide } from "./side.ts";

// Coordinates are fields of the object itself: a nested vector would be slower and larger.
function thingWith(name: string, coordinate: () => ReturnType<typeof t.quantized>) {
  const place = { x: coordinate(), y: coordinate(), z: coordinate() };
  return schema({ ...place, yaw: t.float32(), hp: t.uint8(), mesh: t.string() }, name);
}

const FloatThing = thingWith("FloatThing", t.float32);
const StepThing = thingWith("StepThing", () => t.quantized({ min: 0, max: SIDE, bits: 16 }));

export const FLOATS = { Thing: FloatThing, State: schema({ things: t.map(FloatThing) }, "Floats") };
export const STEPS = { Thing: StepThing, State: schema({ things: t.map(StepThing) }, "Steps") };
export const VIEWED = {
  Thing: FloatThing,
  State: schema({ things: t.map(FloatThing).view() }, "Viewed"),
} as unknown as Kind;

type Kind = typeof FLOATS;
export type Thing = InstanceType<Kind["Thing"]>;
export type State = InstanceType<Kind["State"]>;

/** A state that holds a world. */
export function populate(world: World, kind: Kind): { state: State; things: Thing[] } {
  const state = new kind.State();
  const things = Array.from({ length: world.size }, (_, i) => {
    const thing = new kind.Thing({ ...world.pos(i), ...world.rest(i) });
    state.things.set(world.id(i), thing);
    return thing;
  });
  return { state, things };
}

/** An encoder whose buffer holds `bytes` from the start, so that it never has to grow. */
export function encoderFor(state: State, bytes: number): Encoder<State> {
  Encoder.BUFFER_SIZE = bytes + 8192;
  const encoder = new Encoder(state);
  encoder.discardChanges();
  return encoder;
}

export function move({ moved, places }: World, things: readonly Thing[]): void {
  for (let i = 0; i < moved.length; i++) {
    const thing = things[moved[i]];
    const at = moved[i] * 3;
    thing.x = places[at];
    thing.y = places[at + 1];
    thing.z = places[at + 2];
  }
}

export function listen(decoder: Decoder<State>, tally: Tally): void {
  const callbacks = Callbacks.get(decoder);
  callbacks.onAdd("things", (thing) => {
    callbacks.onChange(thing, () => tally.read(thing.x, thing.y, thing.z));
  });
}

/** Things as plain data. A Colyseus server keeps more digits than it sends, so they are rounded. */
export function plain(things: Iterable<[string, Thing]>): Record<string, unknown> {
  return Object.fromEntries(Array.from(things, ([id, { x, y, z, yaw, hp, mesh }]) => {
    return [id, [...[x, y, z, yaw].map(Math.fround), hp, mesh]];
  }));
}

export function colyseus(kind: Kind): MakeSide {
  return (world, tally) => {
    const { state, things } = populate(world, kind);
    const encoder = encoderFor(state, world.size * 64);
    const decoder = new Decoder(new kind.State());
    listen(decoder, tally);
    decoder.decode(encoder.encodeAll());
    let bytes: Uint8Array;
    return {
      name: "Colyseus",
      tolerance: kind === STEPS ? 0.008 : 1e-4,
      send() {
        move(world, things);
        bytes = encoder.encode();
        encoder.discardChanges();
      },
      receive() {
        decoder.decode(bytes);
        return bytes.length;
      },
      check: () => checkMirror("Colyseus", plain(decoder.state.things), plain(state.things)),
    };
  };
}
