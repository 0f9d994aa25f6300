// A value that a column keeps in a form that is cheap to change.

/** Its frozen form is built only when it is asked for. */
export abstract class Unbuilt {
  /** As `sizeOf` and `containersIn` would find of the whole. */
  abstract readonly size: number;
  abstract readonly containers: number;
  /** The held value. */
  abstract whole(): object;
}
