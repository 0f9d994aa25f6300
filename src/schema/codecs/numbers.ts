// The codecs of the types that live in typed arrays.

import { protocolError } from "../../base/errors.ts";
import type { Writer } from "../../base/writer.ts";
import { type Codec, type Lanes, MAX_STEPS } from "../codec.ts";
import { misfit } from "../values/held.ts";
import {
  AngleLanes,
  FloatLanes,
  FloatVec2Lanes,
  FloatVec3Lanes,
  IntLanes,
  QuatLanes,
  type Range,
  SteppedLanes,
  SteppedVec2Lanes,
  SteppedVec3Lanes,
  Steps,
} from "./lanes.ts";
import { Options } from "../options.ts";

const scratch = new Float64Array(4);
const repacked = new Float64Array(4);

function laneCodec(options: Options, lanes: Lanes): Codec {
  const { kind, width } = lanes;
  // One number that is its own lane needs no packing and unpacking.
  const bare = width === 1 && kind !== "steps";
  const writeLane = (writer: Writer, lane: number): void =>
    kind === "float32"
      ? writer.float32(lane)
      : kind === "float64"
      ? writer.float64(lane)
      : writer.int(lane);
  return options.codec({
    lanes,
    check(value) {
      lanes.pack(value, scratch);
      if (bare) return scratch[0];
      const held = lanes.unpack(scratch, 0);
      return width === 1 ? held : Object.freeze(held);
    },
    share: width === 1 ? undefined : (held) => ({ ...held as object }),
    write(writer, held) {
      if (bare) return writeLane(writer, held as number);
      lanes.pack(held, scratch);
      for (let i = 0; i < width; i++) writeLane(writer, scratch[i]);
    },
    read(reader) {
      if (width > 1) reader.spend(width);
      for (let i = 0; i < width; i++) {
        if (kind === "float32") scratch[i] = reader.float32();
        else if (kind === "float64") scratch[i] = reader.float64();
        else scratch[i] = reader.int();
      }
      // Lanes are valid exactly if `pack` could have made them.
      const value = bare ? scratch[0] : lanes.unpack(scratch, 0);
      try {
        lanes.pack(value, repacked);
      } catch (error) {
        throw misfit(error);
      }
      for (let i = 0; i < width; i++) {
        if (!Object.is(scratch[i], repacked[i])) throw protocolError("A number is out of range");
      }
      return width === 1 ? value : Object.freeze(value);
    },
  });
}

function rangeInWords(noun: string, min: number, max: number): string {
  if (min === -Infinity) return max === Infinity ? noun : `${noun} of at most ${max}`;
  return max === Infinity ? `${noun} of at least ${min}` : `${noun} from ${min} to ${max}`;
}

/** `atLeast` gives the least lane whose value is not below a bound. Lanes are symmetric about 0. */
function rangeOf(options: Options, noun: string, atLeast: (bound: number) => number): Range {
  const min = options.number("min") ?? -Infinity;
  const max = options.number("max") ?? Infinity;
  const low = atLeast(min) + 0;
  const high = 0 - atLeast(-max);
  const expected = rangeInWords(noun, min, max);
  if (low > high) throw new RangeError(`No value of this type is ${expected}; widen min and max`);
  return { min, max, low, high, expected };
}

function float32AtLeast(bound: number): number {
  const float = new Float32Array([bound]);
  // Neighbouring floats have neighbouring bits.
  if (float[0] < bound) new Int32Array(float.buffer)[0] += bound > 0 ? 1 : -1;
  return float[0];
}

export function intCodec(given: unknown): Codec {
  const options = new Options("int", given, ["min", "max"]);
  const [min, max] = ["min", "max"].map((name) =>
    options.number(name, "a safe integer", Number.isSafeInteger)
  );
  const noun = min === undefined || max === undefined ? "a safe integer" : "an integer";
  const range = rangeOf(options, noun, (bound) => Math.max(bound, Number.MIN_SAFE_INTEGER));
  return laneCodec(options, new IntLanes(range));
}

export function float32Codec(given: unknown): Codec {
  const options = new Options("float32", given, ["min", "max"]);
  const range = rangeOf(options, "a number", float32AtLeast);
  return laneCodec(options, new FloatLanes("float32", range));
}

export function float64Codec(given: unknown): Codec {
  const options = new Options("float64", given, ["min", "max", "step"]);
  const { step } = options;
  if (step === undefined) {
    const range = rangeOf(options, "a number", (bound) => bound);
    return laneCodec(options, new FloatLanes("float64", range));
  }
  const steps = new Steps(step);
  const limit = steps.value(MAX_STEPS);
  const range = rangeOf(options, "a number", (bound) => {
    const count = steps.count(bound);
    return Math.max(steps.value(count) < bound ? count + 1 : count, -MAX_STEPS);
  });
  const [min, max] = [Math.max(range.min, -limit), Math.min(range.max, limit)];
  const expected = rangeInWords("a number", min, max);
  return laneCodec(options, new SteppedLanes(steps, { ...range, min, max, expected }));
}

export function vec2Codec(given: unknown): Codec {
  const options = new Options("vec2", given, ["step"]);
  const { step } = options;
  return laneCodec(options, step ? new SteppedVec2Lanes(new Steps(step)) : new FloatVec2Lanes());
}

export function vec3Codec(given: unknown): Codec {
  const options = new Options("vec3", given, ["step"]);
  const { step } = options;
  return laneCodec(options, step ? new SteppedVec3Lanes(new Steps(step)) : new FloatVec3Lanes());
}

export function angleCodec(given: unknown): Codec {
  return laneCodec(new Options("angle", given), new AngleLanes());
}

export function quatCodec(given: unknown): Codec {
  return laneCodec(new Options("quat", given), new QuatLanes());
}
