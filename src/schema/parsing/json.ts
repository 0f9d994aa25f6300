// Reads a schema file.
import { readDeclarations } from "./declarations.ts";
import { parseType } from "./parse.ts";
import { type Schema, schemaOf } from "../schema.ts";

/** The schema in a parsed schema file. A mistake throws a `TypeError` that names its path. */
export function schemaFromJson(json: unknown): Schema {
  return schemaOf(readDeclarations(json, parseType));
}
