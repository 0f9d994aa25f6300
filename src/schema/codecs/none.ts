// The codec of `t.none()`.
import { show } from "../../base/text.ts";
import type { Codec } from "../codec.ts";
import { isPlain, wrongKind } from "../values/held.ts";
import { Options } from "../options.ts";
import { enumCodec, readBool } from "./scalars.ts";

const word = enumCodec(["t.none()"], {});

/**
 * It is described as an optional enum of one word, which every release can read. A peer that goes
 * by that description may send the word, and that too is read as nothing.
 */
export const noneCodec: Codec = new Options("optional").codec({
  details: { of: word.description },
  check(value) {
    if (value !== undefined) throw wrongKind("no value", value);
    return undefined;
  },
  write: (writer) => writer.byte(0),
  read(reader) {
    if (readBool(reader)) word.read(reader);
    return undefined;
  },
});

export function noneCodecWith(options: unknown = {}): Codec {
  if (isPlain(options) && Object.keys(options).length === 0) return noneCodec;
  throw new TypeError(`t.none takes no options, received ${show(options)}`);
}

/** Throws if `codec`, which is to be the type of a value, is that of nothing. */
export function rejectNone(codec: Codec): Codec {
  if (codec !== noneCodec) return codec;
  throw new TypeError("t.none() holds no value; use it only for a whole event, input or output");
}
