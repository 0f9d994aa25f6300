// The keys of a small object and of the objects in it, checked and weighed once for all that have them.
import { isIndexLike } from "../../schema/values/held.ts";
import { ITEM, sizeOfName } from "../../schema/values/size.ts";

/** The most fields in a shape, those of inner objects too. Each takes a bit of a small integer. */
export const MOST_FIELDS = 30;
/** The largest value that is given a shape, as `sizeOf` counts. */
export const LARGEST_SHAPED = 1024;
/** In `spans`: the field holds no object. */
export const SCALAR = -1;

let shapesMade = 0;

export class Shape {
  /** Every field, in order. Those of an inner object follow the field that holds it. */
  readonly keys: readonly string[];
  /** For each field, how many of the next ones lie inside it, or `SCALAR`. */
  readonly spans: readonly number[];
  /** Each object's own keys: first the outermost's, then by the place of its field plus one. */
  readonly ownKeys: (readonly string[])[] = [];
  /** What `sizeOf` gives for a value, less the bytes of its strings. */
  readonly size: number;
  /** How many objects a value is made of, and how many of them lie inside one another. */
  containers = 0;
  height = 0;
  /** Whether an object keeps these keys as they are, and the size is small. */
  readonly usable: boolean;
  readonly #id = ++shapesMade;
  /** The id of the last shape that it was found not to overlap. */
  #unlike = 0;

  constructor(keys: readonly string[], spans: readonly number[]) {
    this.keys = keys;
    this.spans = spans;
    this.size = keys.reduce((size, key) => size + sizeOfName(key) + ITEM, ITEM);
    this.usable = this.size <= LARGEST_SHAPED &&
      keys.every((key) => key.isWellFormed() && key !== "__proto__" && !isIndexLike(key));
    this.#survey(0, keys.length, 1);
  }

  #survey(from: number, to: number, depth: number): void {
    const own: string[] = this.ownKeys[from] = [];
    this.containers++;
    this.height = Math.max(this.height, depth);
    for (let i = from; i < to; i++) {
      const span = this.spans[i];
      own.push(this.keys[i]);
      if (span === SCALAR) continue;
      this.#survey(i + 1, i + 1 + span, depth + 1);
      i += span;
    }
  }

  /** Whether most of its keys are the other's too. */
  overlaps(other: Shape): boolean {
    if (this.#unlike === other.#id) return false;
    const shared = this.keys.filter((key) => other.keys.includes(key)).length;
    if (shared * 2 > this.keys.length) return true;
    this.#unlike = other.#id;
    return false;
  }

  /** Whether it has the first `count` of these fields, and no more. */
  matches(keys: readonly string[], spans: readonly number[], count: number): boolean {
    const { keys: own, spans: ownSpans } = this;
    if (count !== own.length) return false;
    for (let i = 0; i < count; i++) {
      if (keys[i] !== own[i] || spans[i] !== ownSpans[i]) return false;
    }
    return true;
  }
}

// A cache of shapes by their first key. Clients can choose keys, so it is bounded: `MOST_KNOWN` in all,
// none over `LARGEST_SHAPED`, and `MOST_ALIKE` for one first key, which keeps a search short.
const MOST_KNOWN = 256;
const MOST_ALIKE = 16;
const known = new Map<string, Shape[]>();
let knownCount = 0;

/** The shape of the first `count` of these fields. Mostly it is the one that was given before. */
export function shapeOf(keys: readonly string[], spans: readonly number[], count: number): Shape {
  const alike = known.get(keys[0]) ?? [];
  for (let i = 0; i < alike.length; i++) if (alike[i].matches(keys, spans, count)) return alike[i];
  const shape = new Shape(keys.slice(0, count), spans.slice(0, count));
  if (shape.size > LARGEST_SHAPED) return shape;
  if (alike.length === MOST_ALIKE) alike.shift();
  else if (++knownCount > MOST_KNOWN) {
    known.clear();
    alike.length = 0;
    knownCount = 1;
  }
  alike.push(shape);
  known.set(keys[0], alike);
  return shape;
}
