// Reads JSON as people and their editors save it. Every error is a SyntaxError that names the line.

import { printable, quote } from "../base/text.ts";
import { type Fields, put } from "../schema/held.ts";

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
const SPACE = /[ \t\n]*/y;
const NUMBER = /-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?(?![\w.])/y;
const WORD = /(?:true|false|null)(?!\w)/y;
// deno-lint-ignore no-control-regex
const PLAIN_TEXT = /[^"\\\u0000-\u001f]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const TOKEN = /[\w.+-]{1,40}|[^]/uy;

const HINTS: readonly (readonly [RegExp, string])[] = [
  [/^[/#]$/, "JSON has no comments"],
  [/^['‘’“”]$/, 'Put text in straight double quotes (")'],
  [/^(NaN|-?Infinity)$/, 'Write such a number as { "$number": "<its name>" }'],
  [/^\s$/, "That is an unusual kind of space: type it again"],
];

/** JSON.parse would take the last of two equal keys, round long integers, and not name the line. */
class Parser {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  #error(problem: string, at = this.#at): SyntaxError {
    return new SyntaxError(`${lineAt(this.#text, at)}: ${problem}`);
  }

  #unexpected(expected: string): SyntaxError {
    const at = this.#at;
    const token = this.#match(TOKEN)?.[0];
    if (token === undefined) return this.#error(`expected ${expected}, but the file ends`);
    const hint = HINTS.find(([pattern]) => pattern.test(token))?.[1];
    return this.#error(`expected ${expected}, found ${quote(token)}${hint ? `. ${hint}` : ""}`, at);
  }

  #match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#text);
    if (match !== null) this.#at = pattern.lastIndex;
    return match;
  }

  /** Moves past any space, and past `char` if that comes next. */
  #take(char: string): boolean {
    if (this.#text.charCodeAt(this.#at) <= 32) this.#match(SPACE);
    if (this.#text[this.#at] !== char) return false;
    this.#at++;
    return true;
  }

  document(): unknown {
    const value = this.#value(0);
    this.#match(SPACE);
    if (this.#at < this.#text.length) throw this.#unexpected("the end of the file");
    return value;
  }

  #value(depth: number): unknown {
    if (depth > DEEPEST) throw this.#error(`values are nested more than ${DEEPEST} deep`);
    if (this.#take('"')) return this.#string();
    if (this.#take("{")) {
      const fields: Fields = {};
      this.#items("}", () => this.#field(fields, depth + 1));
      return fields;
    }
    if (this.#take("[")) {
      const list: unknown[] = [];
      this.#items("]", () => list.push(this.#value(depth + 1)));
      return list;
    }
    const word = this.#match(WORD);
    return word === null ? this.#number() : JSON.parse(word[0]);
  }

  #items(end: string, item: () => void): void {
    if (this.#take(end)) return;
    for (item(); !this.#take(end); item()) {
      if (!this.#take(",")) throw this.#unexpected(`"," or "${end}"`);
      const comma = this.#at - 1;
      if (this.#take(end)) throw this.#error(`remove the comma before "${end}"`, comma);
    }
  }

  #field(fields: Fields, depth: number): void {
    if (!this.#take('"')) throw this.#unexpected("a key in double quotes");
    const start = this.#at - 1;
    const key = this.#string();
    if (Object.hasOwn(fields, key)) {
      throw this.#error(`${quote(key)} appears twice in one object. Remove one`, start);
    }
    if (!this.#take(":")) throw this.#unexpected('":"');
    put(fields, key, this.#value(depth));
  }

  #string(): string {
    const start = this.#at - 1;
    do this.#match(PLAIN_TEXT); while (this.#match(ESCAPE) !== null);
    const char = this.#text[this.#at];
    if (char === '"') return JSON.parse(this.#text.slice(start, ++this.#at));
    if (char === "\\") throw this.#error("this is no escape. Write a backslash as \\\\");
    if (char === undefined || char === "\n") throw this.#error("this text has no end quote", start);
    throw this.#error(`write this control character as ${printable(char)}`);
  }

  #number(): number {
    const start = this.#at;
    const match = this.#match(NUMBER);
    if (match === null) throw this.#unexpected("a value");
    const [digits, fraction, exponent] = match;
    const value = Number(digits);
    if (!Number.isFinite(value)) throw this.#error("this number is too large", start);
    if (fraction || exponent || `${value}` === digits || BigInt(value) === BigInt(digits)) {
      return value;
    }
    throw this.#error(
      `${digits} has more digits than a number holds. Write it as text, or as ` +
        `{ "$bigint": "${digits}" }`,
      start,
    );
  }
}

/** The value in a JSON file. Unlike `JSON.parse`, it refuses whatever it would have to drop. */
export function parseJsonFile(bytes: Uint8Array): unknown {
  return new Parser(decodeText(bytes)).document();
}
