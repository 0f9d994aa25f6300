// Finds a schema's codecs by name, and compares a client's schema with a room's.
import { printable, quote, show } from "../base/text.ts";
import { anyCodec } from "./codecs/any.ts";
import type { Codec, TypeDescription } from "./codec.ts";
import { type Declarations, readDeclarations, type RequestCodecs } from "./parsing/declarations.ts";
import { equalHeld } from "./values/held.ts";
import { FLAGS } from "./options.ts";
import { parseType } from "./parsing/parse.ts";

/** A schema as JSON. Entries are in arrays, so that their order survives. */
interface CatalogDescription {
  readonly properties: readonly (readonly [string, TypeDescription])[];
  readonly events: readonly (readonly [string, TypeDescription])[];
  readonly requests: readonly (readonly [
    string,
    { readonly input: TypeDescription; readonly output: TypeDescription },
  ])[];
}

/** The types of every request without a schema, and of every administrator's command. */
export const ANY_REQUEST: RequestCodecs = { input: anyCodec, output: anyCodec };

/** The codecs of a schema by name, or of no schema. */
export class Catalog {
  /** Whether there is no schema, so that every name is `t.any()`. */
  readonly open: boolean;
  /** In the order of declaration, as are `events` and `requests`. Empty when open. */
  readonly properties: ReadonlyMap<string, Codec>;
  readonly events: ReadonlyMap<string, Codec>;
  readonly requests: ReadonlyMap<string, RequestCodecs>;

  /** Set on the catalog of a program's own schema: as `firstDifference`. */
  differenceFrom?: (room: Catalog) => string | undefined;
  readonly #description: CatalogDescription | null;

  constructor(declarations?: Declarations, description: CatalogDescription | null = null) {
    this.#description = description;
    this.open = declarations === undefined;
    this.properties = declarations?.properties ?? new Map();
    this.events = declarations?.events ?? new Map();
    this.requests = declarations?.requests ?? new Map();
  }

  property(key: string): Codec | undefined {
    return this.open ? anyCodec : this.properties.get(key);
  }

  event(name: string): Codec | undefined {
    return this.open ? anyCodec : this.events.get(name);
  }

  request(name: string): RequestCodecs | undefined {
    return this.open ? ANY_REQUEST : this.requests.get(name);
  }

  /** What `parseCatalog` takes: everything but the validators. */
  describe(): CatalogDescription | null {
    return this.#description;
  }
}

function describe({ properties, events, requests }: Declarations): CatalogDescription {
  return {
    properties: [...properties].map(([key, codec]) => [key, withFlags(codec)]),
    events: [...events].map(([name, codec]) => [name, codec.description]),
    requests: [...requests].map(([name, { input, output }]) => [
      name,
      { input: input.description, output: output.description },
    ]),
  };
}

function withFlags(codec: Codec): TypeDescription {
  const flags = FLAGS.filter((flag) => codec[flag]).map((flag) => [flag, true]);
  return { ...codec.description, ...Object.fromEntries(flags) };
}

const catalogs = new WeakMap<object, Catalog>();

/** Gives a schema its catalog. Only by this does a page carry the code to describe and compare. */
export function declare(schema: object, declarations: Declarations): void {
  const catalog = new Catalog(declarations, describe(declarations));
  catalog.differenceFrom = (room) => firstDifference(catalog, room);
  catalogs.set(schema, catalog);
}

/** The catalog of a schema. Throws a `TypeError` for what is neither a schema nor `undefined`. */
export function catalogOf(schema: object | undefined): Catalog {
  const catalog = schema === undefined ? new Catalog() : catalogs.get(schema);
  if (catalog !== undefined) return catalog;
  throw new TypeError(`Expected a schema made by defineSchema(), received ${show(schema)}`);
}

/** The catalog that `describe` described. Throws a `TypeError` for anything else. */
export function parseCatalog(description: unknown): Catalog {
  if (description === null) return new Catalog();
  return new Catalog(readDeclarations(description, parseType), description as CatalogDescription);
}

/** The codec with this description, flags allowed. Throws a `TypeError` for anything else. */
export function parseCodec(description: unknown): Codec {
  return parseType(description, "type");
}

/** Whether the same values fit both codecs, with the same encoding. */
export function sameType(a: Codec, b: Codec): boolean {
  return equalHeld(a.description, b.description);
}

function difference(what: string, client: Codec, room: Codec | undefined): string | undefined {
  if (room === undefined) return `The room does not declare ${what}`;
  if (sameType(client, room)) return undefined;
  const [ours, theirs] = [client, room].map(({ description }) => {
    const json = JSON.stringify(description);
    return printable(json.length > 300 ? `${json.slice(0, 300).toWellFormed()}…` : json);
  });
  return `The client declares ${what} as ${ours}, but the room as ${theirs}`;
}

/** A sentence on the first of the client's names that the room lacks or types differently. */
export function firstDifference(client: Catalog, room: Catalog): string | undefined {
  for (const [key, codec] of client.properties) {
    const found = difference(`the property ${quote(key)}`, codec, room.property(key));
    if (found !== undefined) return found;
  }
  for (const [name, codec] of client.events) {
    const found = difference(`the event ${quote(name)}`, codec, room.event(name));
    if (found !== undefined) return found;
  }
  for (const [name, { input, output }] of client.requests) {
    const what = `the request ${quote(name)}`;
    const theirs = room.request(name);
    if (theirs === undefined) return difference(what, input, undefined);
    const found = difference(`the input of ${what}`, input, theirs.input) ??
      difference(`the output of ${what}`, output, theirs.output);
    if (found !== undefined) return found;
  }
  return undefined;
}
