// Reads JSON as people and their editors save it. Every error is a SyntaxError that names the line.
// A file may be UTF-8 or UTF-16, with or without a byte-order mark, and have any line ends. An integer
// that would come back with other digits is an error, unless it ends in `.0` to have it rounded.

import { printParseErrorCode, visit } from "npm:jsonc-parser@3.3.1";
import { printable, quote } from "../base/text.ts";
import { type Fields, put } from "../schema/values/held.ts";
import { numberProblem } from "./json_value.ts";

function lineAt(text: string, index: number): string {
  const lines = text.slice(0, index).split(/\r\n|\r|\n/);
  return `Line ${lines.length}, column ${lines.at(-1)!.length + 1}`;
}

/** Without a byte-order mark, UTF-16 shows in the zero byte of the first character, which is ASCII. */
function encodingOf([a, b, c, d]: Uint8Array): string {
  const little = (a === 0xff && b === 0xfe) || (a !== 0 && b === 0);
  if ((little && c === 0 && d === 0) || (a === 0 && b === 0)) {
    throw new SyntaxError("Line 1: the file is UTF-32, or is not text. Save it as UTF-8");
  }
  if (little) return "utf-16le";
  return (a === 0xfe && b === 0xff) || a === 0 ? "utf-16be" : "utf-8";
}

/** The text ahead of the first bytes that `encoding` does not allow. */
function validStart(bytes: Uint8Array, encoding: string): string {
  let text = "";
  for (let good = 0, bad = bytes.length + 1; bad - good > 1;) {
    const middle = Math.floor((good + bad) / 2);
    try {
      const decoder = new TextDecoder(encoding, { fatal: true });
      text = decoder.decode(bytes.subarray(0, middle), { stream: true });
      good = middle;
    } catch {
      bad = middle;
    }
  }
  return text;
}

/** The text of a UTF-8 or UTF-16 file, without its byte-order mark, with `\n` ending each line. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, "\n");
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    const start = validStart(bytes, encoding);
    throw new SyntaxError(
      `${lineAt(start, start.length)}: the file is not valid ${encoding.toUpperCase()}. ` +
        "Save it as UTF-8",
    );
  }
}

/** Enough for the deepest value that a model holds, with every level escaped. */
const DEEPEST = 300;
// deno-lint-ignore no-control-regex
const TEXT_PART = /[^"\\\u0000-\u001f]+|\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const TOKEN = /^(?:[\w.+-]{1,40}|[^])/u;

const HINTS: readonly (readonly [RegExp, string])[] = [
  [/^#$/, "A comment in a file starts with //"],
  [/^['‘’“”]$/, 'Put text in straight double quotes (")'],
  [/^(NaN|-?Infinity)$/, 'Write such a number as { "$number": "<its name>" }'],
  [/^\s$/, "That is an unusual kind of space: type it again"],
];

function mistake(text: string, at: number, problem: string): SyntaxError {
  return new SyntaxError(`${lineAt(text, at)}: ${problem}`);
}

function unexpected(text: string, at: number, expected: string): SyntaxError {
  const token = TOKEN.exec(text.slice(at))?.[0];
  if (token === undefined) return mistake(text, at, `expected ${expected}, but the file ends`);
  const hint = HINTS.find(([pattern]) => pattern.test(token))?.[1];
  return mistake(text, at, `expected ${expected}, found ${quote(token)}${hint ? `. ${hint}` : ""}`);
}

/** The error for the string that opens at `start`, if it is malformed. */
function brokenString(text: string, start: number): SyntaxError | undefined {
  let at = TEXT_PART.lastIndex = start + 1;
  while (TEXT_PART.test(text)) at = TEXT_PART.lastIndex;
  const char = text[at] ?? "\n";
  if (char === '"') return undefined;
  if (char === "\\") return mistake(text, at, "this is no escape. Write a backslash as \\\\");
  if (char === "\n") return mistake(text, start, "this text has no end quote");
  return mistake(text, at, `write this control character as ${printable(char)}`);
}

function checkNumber(value: number, text: string, at: number, length: number): void {
  const problem = numberProblem(value, text.slice(at, at + length));
  if (problem !== undefined) throw mistake(text, at, problem);
}

/** jsonc-parser's own `parse` would take the last of two equal keys, and round long integers. */
function parse(text: string, relaxed: boolean): unknown {
  const top: unknown[] = [];
  const open: (Fields | unknown[])[] = [top];
  let key = "";
  /** What may come next, in words. */
  let expected = "a value";

  function add(value: unknown): void {
    const container = open.at(-1)!;
    if (Array.isArray(container)) container.push(value);
    else put(container, key, value);
  }
  function expectItem(): void {
    expected = Array.isArray(open.at(-1)) ? "a value" : "a key in double quotes";
  }
  function expectComma(): void {
    if (open.length === 1) expected = "the end of the file";
    else expected = Array.isArray(open.at(-1)) ? '"," or "]"' : '"," or "}"';
  }
  function begin(container: Fields | unknown[], at: number): void {
    if (open.length > DEEPEST) {
      throw mistake(text, at, `values are nested more than ${DEEPEST} deep`);
    }
    add(container);
    open.push(container);
    expectItem();
  }
  function end(): void {
    open.pop();
    expectComma();
  }

  visit(text, {
    onObjectBegin: (at) => begin({}, at),
    onArrayBegin: (at) => begin([], at),
    onObjectEnd: end,
    onArrayEnd: end,
    onObjectProperty(name, at) {
      if (Object.hasOwn(open.at(-1)!, name)) {
        throw mistake(text, at, `${quote(name)} appears twice in one object. Remove one`);
      }
      key = name;
      expected = '":"';
    },
    onSeparator(char) {
      if (char === ",") expectItem();
      else expected = "a value";
    },
    onLiteralValue(value, at, length) {
      if (typeof value === "number") checkNumber(value, text, at, length);
      add(value);
      expectComma();
    },
    onError(code, at) {
      if (printParseErrorCode(code) === "UnexpectedEndOfComment") {
        throw mistake(text, at, "this comment has no end. Close it with */");
      }
      const broken = text[at] === '"' ? brokenString(text, at) : undefined;
      throw broken ?? unexpected(text, at, expected);
    },
  }, { allowTrailingComma: relaxed, disallowComments: !relaxed });
  return top[0];
}

/**
 * The value in a JSON file, which may have comments and trailing commas. Unlike `JSON.parse`, it
 * refuses whatever it would have to drop.
 */
export function parseJsonFile(bytes: Uint8Array): unknown {
  return parse(decodeText(bytes), true);
}

/** As `parseJsonFile`, for a value that was typed: there, what looks like a comment is text. */
export function parseJsonText(text: string): unknown {
  return parse(text, false);
}
