// Checks the `audience` option where a program or a file declares it. The types that a server
// describes have none, so a page that declares no types carries none of this.
import { show } from "../base/text.ts";
import type { Codec } from "./codec.ts";
import { wantedTags } from "./tags.ts";

/** Checks a codec's audience as it was given, and puts a frozen copy in place of tags. */
export function settleAudience(codec: Codec): void {
  const { audience, description: { type } } = codec;
  if (audience === undefined) return;
  if (codec.private) {
    throw new TypeError(
      `The option "audience" of t.${type} must be left out if "private" is true, received ${
        show(audience)
      }`,
    );
  }
  if (typeof audience === "string") return;
  codec.audience = wantedTags(`An audience of t.${type} that is not a key`, audience);
}

/** Throws unless `codec`, of the key that `what` names, has values that a tag can fit. */
export function checkLabelKey(what: string, codec: Codec | undefined): void {
  let type = codec?.description;
  if (type?.type === "optional") type = type.of as typeof type;
  if (type && /^(string|enum|ref|int|float|any)/.test(type.type)) return;
  throw new TypeError(
    `${what} names ${type ? `a t.${type.type}` : "no property"}: ` +
      "declare that key as a string, an enum or a number",
  );
}
