// Which rows a search finds. A term that is no comparison is looked for as text, since an id or a
// value may hold any sign.
import { quote } from "../../base/text.ts";
import { Row } from "./row.ts";
import { type Operator, type Term, termsOf } from "./terms.ts";

type Read = (row: Row) => unknown;

/** What a search, or one of its terms, comes to. */
export interface Search {
  test(row: Row): boolean;
  /** The room's keys that it names. */
  readonly keys: readonly string[];
  /** What it took for text though it may have been meant otherwise. For when nothing is found. */
  readonly doubt?: string;
}

const BUILT_IN = new Map<string, Read>([
  ["id", (row) => row.id],
  ["owner", (row) => row.owner],
  ["zone", (row) => row.zone],
]);

/** Signs and words that mean something in other searches. */
const FOREIGN = /[=!<>:~*|&^$()]|^-\D|^\/.+\/$|^(and|or|not)$/i;
const FORMS =
  "Use words, or a key with =, !=, <, <=, > or >=, as in hp<20. All terms have to hold.";

function isCollection(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !ArrayBuffer.isView(value);
}

/** Whether `test` holds for a plain value, or for any at any depth of a collection. */
function within(value: unknown, test: (plain: unknown) => boolean, names = false): boolean {
  if (!isCollection(value)) return value !== undefined && test(value);
  const named = names && !Array.isArray(value);
  for (const name in value) {
    // The names of a vector's parts would make every position a match for "x".
    if (named && !/^[xyzw]$/.test(name) && test(name)) return true;
    if (within(value[name], test, names)) return true;
  }
  return false;
}

/** Gives -1, 0 or 1 as a value is below, at or above `operand`, and NaN unless both are numbers. */
function against(operand: string): (value: unknown) => number {
  const number = operand.trim() === "" ? NaN : Number(operand);
  const exact = /^-?\d+$/.test(operand) ? BigInt(operand) : number;
  // A float32 holds 0.1 as a slightly different number.
  const single = Number.isInteger(number) ? number : Math.fround(number);
  return (value) => {
    if (typeof value !== "number" && typeof value !== "bigint") return NaN;
    const other = typeof value === "bigint" ? exact : number;
    return value == other || value === single ? 0 : value < other ? -1 : value > other ? 1 : NaN;
  };
}

/** The test of a property's value, unless the operand does not suit the operator. */
function comparing(
  operator: Operator,
  operand: string | undefined,
): ((value: unknown) => boolean) | undefined {
  const order = against(operand ?? ""), word = operand?.toLowerCase();
  const equals = (plain: unknown) => order(plain) === 0 || `${plain}`.toLowerCase() === word;
  if (operator === "=") {
    return (value) => word === undefined ? value !== undefined : within(value, equals);
  }
  if (operator === "!=") {
    return (value) =>
      word === undefined ? value === undefined : value !== undefined && !within(value, equals);
  }
  if (Number.isNaN(order(0))) return undefined;
  const orders = [operator[0] === "<" ? -1 : 1, ...operator[1] === "=" ? [0] : []];
  return (value) => within(value, (plain) => orders.includes(order(plain)));
}

function mention(keys: readonly string[], text: string, doubt: string | undefined): Search {
  const reads = [BUILT_IN.get("id")!, BUILT_IN.get("zone")!, ...keys.map(Row.reader)];
  const word = text.toLowerCase(), order = against(text);
  const mentions = (plain: unknown) =>
    typeof plain === "string" ? plain.toLowerCase().includes(word) : order(plain) === 0;
  return {
    test: (row) => reads.some((read) => within(read(row), mentions, true)),
    keys: [],
    doubt,
  };
}

/** Whether a key is in use. `keys` lacks some in a room that has very many. */
function inUse(key: string, keys: readonly string[], rows: readonly Row[]): boolean {
  if (keys.includes(key)) return true;
  const read = Row.reader(key);
  try {
    return rows.some((row) => read(row) !== undefined);
  } catch {
    // The room's schema has no such key.
    return false;
  }
}

/** What a name such as `hp`, `owner` or `pos.x` reads. */
function resolve(
  name: string,
  exists: (key: string) => boolean,
): { read: Read; keys: string[] } | undefined {
  if (exists(name)) return { read: Row.reader(name), keys: [name] };
  if (BUILT_IN.has(name)) return { read: BUILT_IN.get(name)!, keys: [] };
  const [key, ...path] = name.split(".");
  if (path.length === 0 || !exists(key)) return undefined;
  const read = Row.reader(key);
  const step = (value: unknown, part: string) =>
    isCollection(value) && Object.hasOwn(value, part) ? value[part] : undefined;
  return { read: (row) => path.reduce(step, read(row)), keys: [key] };
}

function searchFor(term: Term, keys: readonly string[], rows: readonly Row[]): Search {
  const { text, quoted, comparison } = term;
  if (comparison === undefined) {
    const foreign = !quoted && FOREIGN.test(text);
    const doubt = `${quote(text)} is not a form that the search knows, so it is taken as text.`;
    return mention(keys, text, foreign ? `${doubt} ${FORMS}` : undefined);
  }
  const { key, operator, operand } = comparison;
  const property = resolve(key, (key) => inUse(key, keys, rows));
  if (property === undefined) return mention(keys, text, `No object has the key ${quote(key)}.`);
  const holds = comparing(operator, operand);
  if (holds === undefined) {
    return mention(keys, text, `${quote(text)} needs a number after the ${operator}.`);
  }
  return { test: (row) => holds(property.read(row)), keys: property.keys };
}

/** Reads a search of `rows`, whose words are looked for under `keys`. */
export function parseSearch(search: string, keys: readonly string[], rows: readonly Row[]): Search {
  const terms = termsOf(search).map((term) => searchFor(term, keys, rows));
  return {
    test: (row) => terms.every(({ test }) => test(row)),
    keys: terms.flatMap(({ keys }) => keys),
    doubt: terms.find(({ doubt }) => doubt !== undefined)?.doubt,
  };
}
