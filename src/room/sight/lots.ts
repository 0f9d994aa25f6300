// A channel's values that have an audience, sorted by who may read them. Hot path.
import type { Column } from "../../model/columns/column.ts";

/** In place of an audience's number: the lot is for an owner, whose id is its label. */
export const OWNER = -1;
/** Up to this many lots are searched in turn, which is quicker than to make a Map. */
const FEW = 8;

/** One key of some of a channel's objects. */
export interface Values {
  readonly column: Column;
  /** Whether they are new to the receivers, or else changes. */
  readonly whole: boolean;
  /** Ascending. */
  readonly indices: number[];
}

/** Frames, and what each of their `Values` takes of them. */
export interface Encoded {
  readonly dialect: number;
  readonly bytes: Uint8Array;
  readonly sizes: readonly number[];
  /** The same in another dialect. */
  readonly next: Encoded | undefined;
}

/** What goes to the same receivers. */
export interface Lot {
  readonly audience: number;
  readonly label: unknown;
  readonly values: Values[];
  encoded: Encoded | undefined;
}

export class Lots {
  readonly all: Lot[] = [];
  /** By audience and label, once there are more than a few. */
  #index: Map<unknown, Lot>[] | undefined;

  find(audience: number, label: unknown): Lot | undefined {
    if (this.#index !== undefined) return this.#index[audience + 1]?.get(label);
    for (const lot of this.all) if (lot.label === label && lot.audience === audience) return lot;
    return undefined;
  }

  /** Indices have to come in order, column after column. */
  file(audience: number, label: unknown, column: Column, whole: boolean, index: number): void {
    const values = this.find(audience, label)?.values, last = values?.[values.length - 1];
    if (last?.column === column && last.whole === whole) return void last.indices.push(index);
    const fresh = { column, whole, indices: [index] };
    if (values !== undefined) return void values.push(fresh);
    if (this.all.push({ audience, label, values: [fresh], encoded: undefined }) <= FEW) return;
    const unlisted = this.#index === undefined ? this.all : this.all.slice(-1);
    this.#index ??= [];
    for (const lot of unlisted) (this.#index[lot.audience + 1] ??= new Map()).set(lot.label, lot);
  }
}
