// What a room keeps for members whose tags fit: its partition, and its schema's audiences.
import { quote } from "../../base/text.ts";
import type { Table } from "../../model/table.ts";
import type { Catalog } from "../../schema/catalog.ts";
import { checkLabelKey } from "../../schema/audience.ts";
import type { Tags } from "../../schema/tags.ts";

/** An object, now or in the past, as far as the keys that decide who sees it go. */
export interface Labelled {
  held(key: string): unknown;
}

/** Properties with equal `audience` options share one of these. */
interface Audience {
  /** Its place in `Screen.audiences`. */
  readonly number: number;
  /** The key that a tag of the same name must fit, or else the tags that a member must fit. */
  readonly rule: string | Tags;
}

/** An object's label for an audience. Those with the same label have the same viewers. */
export function labelOf(object: Labelled, { rule }: Audience): unknown {
  return typeof rule === "string" ? object.held(rule) : true;
}

export class Screen {
  /** The key that sorts whole objects, if there is one. */
  readonly partition: string | undefined;
  readonly audiences: Audience[] = [];
  /** The keys that the partition and the audiences name. */
  readonly labelKeys: readonly string[];
  readonly #byKey = new Map<string, Audience>();

  constructor(catalog: Catalog, partition: string | undefined) {
    if (partition !== undefined) {
      checkLabelKey(`The partition ${quote(partition)}`, catalog.property(partition));
    }
    const byText = new Map<string, Audience>();
    for (const [key, { audience: rule }] of catalog.properties) {
      if (rule === undefined) continue;
      const text = JSON.stringify(rule);
      if (!byText.has(text)) byText.set(text, { number: byText.size, rule });
      this.#byKey.set(key, byText.get(text)!);
    }
    this.partition = partition;
    this.audiences = [...byText.values()];
    const named = [partition, ...this.audiences.map(({ rule }) => rule)];
    this.labelKeys = [...new Set(named.filter((key) => typeof key === "string"))];
  }

  audienceOf(key: string): Audience | undefined {
    return this.#byKey.get(key);
  }

  /** `undefined` in a room without a partition, and for an object that is in none. */
  partitionOf(object: Labelled): unknown {
    return this.partition === undefined ? undefined : object.held(this.partition);
  }

  /** An object's labels as they are now, to be kept. */
  labelsOf(object: Labelled): Labelled {
    const { labelKeys } = this;
    if (labelKeys.length === 0) return object;
    const values = labelKeys.map((key) => object.held(key));
    return { held: (key) => values[labelKeys.indexOf(key)] };
  }

  /** The slots in which one of `labelKeys` was written since the last commit. */
  relabelled(table: Pick<Table, "columns">): Set<number> | undefined {
    let slots: Set<number> | undefined;
    for (const key of this.labelKeys) {
      const column = table.columns.get(key);
      for (let i = 0; i < (column?.dirtyCount ?? 0); i++) {
        (slots ??= new Set()).add(column!.dirty[i]);
      }
    }
    return slots;
  }
}
