// When the values of a mirror held on the server. Its client keeps it; views interpolate on it.

/**
 * How many ms before its tick a value was moved; or that it was forced; or that it takes the place of
 * a write of this client's that did not hold.
 */
type Mark = number | "forced" | "corrected";

/** Why a predicted value changed. */
export type Cause =
  /** An action ran for the first time, as of `at` on the local clock. Without a rate `length` is 0. */
  | { readonly kind: "step"; readonly at: number; readonly length: number }
  /** A tick proved the prediction wrong. */
  | { readonly kind: "correction" }
  /** An action forced it. */
  | { readonly kind: "jump" };

export class Timeline {
  /** The server's clock at the last tick applied, in ms. */
  time = 0;
  /** The time between the room's ticks, in ms; 0 if it ticks only when flushed. */
  interval = 0;
  /** Goes up with each snapshot, catch-up or resume: no motion leads from before one to after it. */
  era = 0;
  /** The time, on the same clock, that the interpolating view which was updated last shows. */
  shown: number | undefined;
  /** Set on a playback: the time to show in the frame of `time`, for a view that wants to lag by `lag`. */
  declare shownAt: ((time: number, lag: number) => number) | undefined;
  /** Set on a client that has actions. */
  prediction: {
    /** Why the value that a listener is hearing of changed, if that was by prediction. */
    causeOf(object: object, key: string): Cause | undefined;
    /** A view is about to draw the frame of `time` on the local clock. */
    frame(time: number): void;
  } | undefined;
  /** The local clock, in ms. */
  readonly now: () => number;

  /** Whether listeners are hearing a tick that follows on from the last, unlike a snapshot. */
  live = false;
  /** By key first, since a tick has few keys and many objects. */
  readonly #marks = new Map<string, Map<object, Mark>>();

  constructor(now: () => number) {
    this.now = now;
  }

  mark(object: object, key: string, mark: Mark): void {
    this.#marks.set(key, (this.#marks.get(key) ?? new Map()).set(object, mark));
  }

  /** What the tick that listeners are hearing says of a value. */
  markOf(object: object, key: string): Mark {
    return this.#marks.size === 0 ? 0 : this.#marks.get(key)?.get(object) ?? 0;
  }

  /** Listeners have heard the tick. */
  endTick(): void {
    this.live = false;
    if (this.#marks.size > 0) this.#marks.clear();
  }
}
