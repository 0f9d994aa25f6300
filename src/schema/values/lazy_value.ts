// A value that a column keeps in a form that is cheap to change, and freezes only when it is read.
import type { Extent } from "./size.ts";

export abstract class LazyValue implements Extent {
  abstract readonly size: number;
  abstract readonly containers: number;
  /** Builds the held value. */
  abstract whole(): object;
}

/** The held value of what a column stores. */
export const wholeOf = (stored: unknown): unknown =>
  stored instanceof LazyValue ? stored.whole() : stored;
