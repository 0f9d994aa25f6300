// Reads the files that flags name, with errors that say which one failed.
import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { messageOf } from "../../base/errors.ts";
import { schemaFromJson } from "../../schema/parsing/json.ts";
import type { Schema } from "../../schema/schema.ts";
import { decodeText, parseJsonFile } from "../../store/json_file.ts";
import { codeOf } from "../../transport/failures.ts";

/** The error for a file that cannot be used. `verb` says what was tried. */
export function fileFailure(verb: string, path: string, error: unknown): Error {
  const code = codeOf(error);
  let problem = messageOf(error).replace(/^E[A-Z]+: ([^,]*).*/s, "$1").replace(
    / \(os error \d+\).*/s,
    "",
  );
  // A task runs in the folder of deno.json, so a relative path may not be where it seems to be.
  if (code === "ENOENT") problem = `no such file or folder (looked for ${resolve(path)})`;
  else if (code === "EISDIR") problem = "it is a folder. Name a file";
  else if (code === "EACCES" || code === "EPERM") {
    problem = "the system forbids it. Check its owner";
  }
  return new Error(`Cannot ${verb} "${path}": ${problem}`, { cause: error });
}

/** What `action` returns. Whatever it throws is put down to the file. */
export function withFile<Result>(verb: string, path: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw fileFailure(verb, path, error);
  }
}

/** Whether there is anything at `path`. */
export function exists(path: string): boolean {
  try {
    statSync(path);
    return true;
  } catch (error) {
    if (codeOf(error) === "ENOENT") return false;
    throw fileFailure("use", path, error);
  }
}

/** The schema in a JSON file, if a path is given. */
export function readSchema(path: string | undefined): Schema | undefined {
  if (path === undefined) return undefined;
  return withFile("use the schema", path, () => {
    if (/\.[cm]?[jt]s$/i.test(path)) {
      throw new Error('expected a JSON file, such as { "properties": { "hp": "int" } }');
    }
    return schemaFromJson(parseJsonFile(readFileSync(path)));
  });
}

/** The text of a PEM file that holds a certificate or a private key. */
export function readPem(path: string, what: "certificate" | "private key"): string {
  return withFile(`use the ${what}`, path, () => {
    const bytes = readFileSync(path);
    // DER, the other form that these come in, starts with a sequence of a long length.
    const text = bytes[0] === 0x30 && bytes[1] > 0x7f ? "" : decodeText(bytes);
    if (text.includes(`${what.toUpperCase()}-----`)) return text;
    throw new Error(`expected PEM text, with a line "-----BEGIN ${what.toUpperCase()}-----"`);
  });
}
