// The JSON form of a room, which docs/storage.md describes.
//
// A schema's type wins over the file's. With a schema, an undeclared key is taken only if `types`
// lists it. Without one, a key that `types` lacks is `t.any()`, and is converted when a server opens
// the room. Only a schema hides a value, so `private` in `types` is an error unless the schema says
// so too. Without a schema, `import` leaves out `transient` values and `--load` refuses them. After
// an import, new members get ids above every owner and `lastMemberId`.

import { inContext } from "../base/errors.ts";
import { HIGHEST_LIMITS } from "../base/limits.ts";
import { A_BOOLEAN, checkOptions, type Rule } from "../base/options.ts";
import { quote, show } from "../base/text.ts";
import { fit } from "../journal/fit.ts";
import type { Image, StoredObject } from "../journal/image.ts";
import { cannot, Rules } from "../model/rules.ts";
import { Catalog } from "../schema/catalog.ts";
import type { Codec } from "../schema/codec.ts";
import { mapEntries } from "../schema/parsing/declarations.ts";
import { type Fields, isPlain } from "../schema/values/held.ts";
import { checkKeys } from "../schema/options.ts";
import { parseType } from "../schema/parsing/parse.ts";
import { parseJsonFile } from "./json_file.ts";
import { braces, fromJson, toJson } from "./json_value.ts";

const VERSION = 1;

const HEADER: Record<string, Rule> = {
  propwire: [`${VERSION}`, (version) => version === VERSION],
  lastMemberId: ["an integer of 0 or more", (id) => Number.isSafeInteger(id) && Number(id) >= 0],
  locked: A_BOOLEAN,
  types: ["an object of keys and their types", isPlain],
  objects: ["a list", Array.isArray],
};

function block(open: string, lines: readonly string[], close: string): string {
  return lines.length === 0 ? open + close : `${open}\n    ${lines.join(",\n    ")}\n  ${close}`;
}

/** The text of a room's file, with a line for each type and each object. */
export function formatRoom({ room, types, objects }: Image): string {
  const used = new Set<string>();
  const lines = objects.map(({ id, owner, zone, values }) => {
    for (const key of values.keys()) used.add(key);
    const fields = Object.entries({ id, owner, zone })
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => [name, toJson(value)] as const);
    const props = braces([...values].map(([key, held]) => [key, toJson(held)]));
    return braces([...fields, ["props", props]]);
  });
  const typed = [...types].filter(([key]) => used.has(key)).map(([key, { description }]) => {
    const short = Object.keys(description).length === 1;
    return `${toJson(key)}: ${toJson(short ? description.type : description)}`;
  });
  return `{
  "propwire": ${VERSION},
  "lastMemberId": ${room.lastMemberId},
  "locked": ${room.locked},
  "types": ${block("{", typed, "}")},
  "objects": ${block("[", lines, "]")}
}
`;
}

const WRAP_IT = 'To store the whole file as one value, wrap it: { "file": { "data": … } }';

/** Throws for a document of another kind, whose top-level fields are not objects of a room. */
function checkShortForm(json: Fields): void {
  const [id, props] = Object.entries(json).find(([, props]) => !isPlain(props)) ?? [];
  if (id === undefined) return;
  const { type, features, geometry, geometries, coordinates } = json;
  if (typeof type === "string" && (features ?? geometry ?? geometries ?? coordinates)) {
    throw new TypeError(
      "The file is GeoJSON, not objects by id. To store it as one value, wrap it: " +
        '{ "map": { "geojson": … } }. Or make an object of each feature: ' +
        '{ "road-1": { "geometry": … } }',
    );
  }
  throw new TypeError(`${noProperties(id, props)}. ${WRAP_IT}`);
}

function noProperties(id: string, props: unknown): string {
  return `Cannot load ${quote(id)}: expected an object of properties, received ${show(props)}`;
}

/** The file in its long form. In the short one every value is an object, so no number is `propwire`. */
function longForm(json: unknown): Fields {
  if (!isPlain(json)) {
    throw new TypeError(
      `Expected a file of objects by id, as { "orc": { "hp": 10 } }, received ${show(json)}. ` +
        WRAP_IT,
    );
  }
  if (json.propwire === undefined || isPlain(json.propwire)) {
    checkShortForm(json);
    return { objects: Object.entries(json).map(([id, props]) => ({ id, props })) };
  }
  if (typeof json.propwire === "number" && json.propwire > VERSION) {
    throw new RangeError(
      `The file has format version ${json.propwire}, and this release reads version ${VERSION}. ` +
        "Use a newer release of propwire",
    );
  }
  checkOptions("The file", json, HEADER);
  if (json.objects === undefined) throw new TypeError('The file has no "objects": add that list');
  return json;
}

/** Checks a file's objects, and settles the type of each key that they use. */
class Loader {
  readonly types = new Map<string, Codec>();
  readonly #ids = new Set<string>();
  readonly #rules: Rules;
  readonly #written: ReadonlyMap<string, Codec>;

  constructor(written: ReadonlyMap<string, Codec>, catalog: Catalog) {
    this.#written = written;
    this.#rules = new Rules(catalog);
    this.#rules.limits = HIGHEST_LIMITS;
  }

  object(json: unknown, index: number): StoredObject {
    const what = `Object number ${index + 1}`;
    const fields = checkKeys(what, json, ["id", "owner", "zone", "props"]);
    const { props = {} } = fields;
    const id = fields.id as string;
    const owner = (fields.owner ?? undefined) as number | undefined;
    const zone = (fields.zone ?? undefined) as string | undefined;
    try {
      this.#rules.checkId(id);
    } catch (error) {
      throw inContext(error, what);
    }
    this.#rules.checkPlace(id, { owner, zone });
    if (this.#ids.has(id)) throw new TypeError(`${what} has the id ${quote(id)} again. Rename it`);
    this.#ids.add(id);
    if (!isPlain(props)) throw new TypeError(noProperties(id, props));
    const values = new Map<string, unknown>();
    for (const [key, json] of Object.entries(props)) {
      const held = this.#value(id, key, json);
      if (held !== undefined) values.set(key, held);
    }
    return { id, stamp: index + 1, owner, zone, values };
  }

  #value(id: string, key: string, json: unknown): unknown {
    const rules = this.#rules;
    const codec = rules.catalog.properties.get(key) ?? this.#written.get(key) ??
      rules.codecFor("load", id, key);
    this.types.set(key, codec);
    try {
      const value = fromJson(json);
      const held = value === undefined ? undefined : fit(codec, value);
      rules.checkSize(held);
      return held;
    } catch (error) {
      throw inContext(error, cannot("load", id, key));
    }
  }
}

/** Only a schema hides a property: a store keeps no flags, and a room takes none from a file. */
function checkPrivacy(written: ReadonlyMap<string, Codec>, catalog: Catalog): void {
  for (const [key, codec] of written) {
    const declared = catalog.properties.get(key);
    if (codec.audience !== undefined && declared?.audience === undefined && !declared?.private) {
      throw new TypeError(
        `The file's "types" give ${quote(key)} an audience, which only a schema can do: every ` +
          'client would be sent it. Give a schema that has it, or remove "audience" from the file',
      );
    }
    if (!codec.private || declared?.private) continue;
    throw needsSchema(key, "private", "every client would be sent it");
  }
}

/** The error for a flag in a file's types that would have no effect. */
export function needsSchema(key: string, flag: string, otherwise: string): TypeError {
  return new TypeError(
    `The file's "types" make ${quote(key)} ${flag}, which only a schema can do: ${otherwise}. ` +
      `Give a schema that declares it ${flag}, or remove "${flag}" from the file`,
  );
}

/**
 * The room in a file. A key has the type that `catalog` gives it, or else the one that the file
 * does; under a schema it must have one of them. Throws a `SyntaxError`, `TypeError` or `RangeError`
 * that says where.
 */
export function parseRoom(bytes: Uint8Array, catalog: Catalog = new Catalog()): Image {
  const file = longForm(parseJsonFile(bytes));
  const written = mapEntries(file.types ?? {}, "types", parseType);
  checkPrivacy(written, catalog);
  const loader = new Loader(written, catalog);
  const objects = (file.objects as unknown[]).map((json, i) => loader.object(json, i));
  // Member ids are never reused, so no newcomer may find objects that it owns.
  const lastMemberId = objects.reduce(
    (last, { owner = 0 }) => Math.max(last, owner),
    file.lastMemberId as number | undefined ?? 0,
  );
  const room = { lastMemberId, locked: file.locked === true, members: [] };
  return { room, lastStamp: objects.length, types: loader.types, objects };
}
