// A property as the text of a form field, and back.
import { inContext } from "../base/errors.ts";
import { quote } from "../base/text.ts";
import { checkNothingDropped } from "../journal/fit.ts";
import type { Handle } from "../model/handle.ts";
import { cannot } from "../model/rules.ts";
import type { RoomCore } from "../room/core.ts";
import { whyInvalid } from "../room/inbound/authority.ts";
import type { Codec } from "../schema/codec.ts";
import { sizeOf } from "../schema/values/size.ts";
import { fromJson, numberProblem, toJson } from "../store/json_value.ts";

/** The size of the largest value that is offered for editing. */
const EDITABLE_BYTES = 256 * 1024;

function takesText({ description }: Codec): boolean {
  return ["string", "enum", "ref"].includes(description.type);
}

function objectOf(core: RoomCore, id: string): Handle {
  const object = core.contents.byId.get(id);
  if (object === undefined) throw new RangeError(`The room has no object ${quote(id)}`);
  return object;
}

function parse(text: string, codec: Codec): unknown {
  if (takesText(codec)) return text;
  if (codec.description.type === "bigint" && /^\s*-?\d+\s*$/.test(text)) return BigInt(text);
  try {
    const value = fromJson(JSON.parse(text));
    for (const [token] of text.matchAll(/"(?:[^"\\]|\\.)*"|-?\d[\d.e+-]*/gi)) {
      const problem = token[0] === '"' ? undefined : numberProblem(Number(token), token);
      if (problem !== undefined) throw new RangeError(problem);
    }
    return value;
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    // What starts like JSON is not taken for text, which would hide a slip of the hand.
    if (codec.description.type === "any" && !/^\s*([[{"]|$)/.test(text)) return text;
    throw new TypeError(
      `expected JSON, such as 10, true, "text" or { "x": 1, "y": 2 }, received ${quote(text)}`,
    );
  }
}

/** What `writeText` takes to give a property its present value, or `undefined` if it is unset. */
export function readText(core: RoomCore, id: string, key: string): string | undefined {
  const codec = core.contents.rules.codecFor("get", id, key);
  const held = objectOf(core, id).held(key);
  if (held === undefined) return undefined;
  if (sizeOf(held, Infinity) > EDITABLE_BYTES) {
    throw new RangeError("This value is too large to show. It can still be replaced or unset");
  }
  return takesText(codec) || codec.description.type === "bigint" ? `${held}` : toJson(held);
}

/** Sets a property, or unsets it for `undefined`. Throws, changing nothing, if it does not fit. */
export function writeText(core: RoomCore, id: string, key: string, text: string | undefined): void {
  const { rules } = core.contents;
  const object = objectOf(core, id);
  if (text === undefined) return object.delete(key);
  const codec = rules.codecFor("set", id, key);
  let value: unknown;
  try {
    value = parse(text, codec);
    checkNothingDropped(value, codec.check(value));
  } catch (error) {
    throw inContext(error, cannot("set", id, key));
  }
  const entry = rules.entry(id, key, value);
  const invalid = whyInvalid(entry, core.env.report);
  if (invalid !== undefined) throw new RangeError(`${cannot("set", id, key)}: ${invalid}`);
  core.editor.put(object, entry);
}
