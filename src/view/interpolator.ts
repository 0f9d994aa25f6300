// Holds back the changes of some keys, and plays them to their setters frame by frame.
import { watchResult } from "../base/handlers.ts";
import { A_BOOLEAN, checkOptions, type Rule, SOME_KEYS } from "../base/options.ts";
import { quote } from "../base/text.ts";
import type { Handle, HandleTable } from "../model/handle.ts";
import type { Cause } from "../model/timeline.ts";
import { isPlain } from "../schema/values/held.ts";
import type { Key, Schema, Value } from "../schema/schema.ts";
import type { Vec2 } from "../schema/type.ts";
import { Backlog } from "./backlog.ts";
import { Drawing } from "./drawing.ts";
import { Playhead } from "./playhead.ts";
import type { Route } from "./route.ts";
import { gather, type Geometry, numberGeometry, vectorGeometry } from "./geometry.ts";
import { Track } from "./track.ts";

/** The keys of a schema whose values can be interpolated. */
export type MovingKey<S extends Schema> = {
  [K in Key<S>]: unknown extends Value<S, K> ? K
    : Value<S, K> extends number | Vec2 | undefined ? K
    : never;
}[Key<S>];

/**
 * Which properties a `View` moves smoothly, and how.
 *
 * - In-between values are not rounded to `step`, but those of a `t.int()` are whole. Without a
 *   schema, give the setter the type `t.int()` or `t.angle()` to get its rule. NaN and infinities
 *   jump, and an object with more fields than a vector is applied at once.
 * - Deletions, and what a snapshot, catch-up or resume brings, are applied at once.
 * - A value that was still for longer than about `delay` moves in one tick's time. What another
 *   client moves keeps that client's own timing.
 * - The server's clock is taken from the quickest recent ticks. An error is corrected by running up
 *   to 10% fast or slow, or at once if it exceeds 250 ms.
 * - A standalone or server's model is interpolated on the local clock. There, and in a room with
 *   `tickRate: 0`, a change after a pause takes the whole `delay`.
 * - A predicted key is at most one step of its action behind the mirror, or shows in the next frame
 *   if the action has no `rate`. Once no action on it is unanswered, the server's changes are
 *   interpolated again from where the target stands.
 */
export interface InterpolateOptions<K extends string = string> {
  /** Keys of numbers, vectors, angles or quaternions. Each needs a setter. */
  readonly keys: readonly K[];
  /** How far behind the server they are shown, in ms. Default 100, or two ticks if that is more. */
  readonly delay?: number;
  /**
   * A change over a greater distance than this jumps. One number applies to all numbers and
   * vectors. By key, it can also apply to rotations, in radians. By default nothing jumps.
   */
  readonly teleport?: number | { readonly [Name in K]?: number };
  /**
   * Also delays creation, destruction and the other keys, so that all is shown in step.
   *
   * Values set in the tick in which an object dies reach their setters before `destroy`. What this
   * client writes or predicts, and what a snapshot brings, still shows at once, and brings forward
   * whatever was waiting for that object. `create` gets the object as it is by then, perhaps
   * destroyed already.
   */
  readonly delayAll?: boolean;
  /**
   * How long the correction of a wrong prediction, or of a write that the server denied, takes to
   * fade, in ms. Default 100. A gap that exceeds `teleport`, or comes from a `force`, jumps.
   */
  readonly smooth?: number;
}

const DEFAULT_SMOOTH = 100;
const JUMP: Cause = { kind: "jump" };
const CORRECTION: Cause = { kind: "correction" };

const isDistance = (value: unknown): boolean => typeof value === "number" && value >= 0;

const A_DURATION: Rule = [
  "a number of milliseconds, 0 or more",
  (ms) => isDistance(ms) && ms !== Infinity,
];

const RULES: Record<string, Rule> = {
  keys: SOME_KEYS,
  delay: A_DURATION,
  smooth: A_DURATION,
  delayAll: A_BOOLEAN,
  teleport: [
    "a distance of 0 or more, or an object of such distances by key",
    (value) =>
      isPlain(value)
        ? Object.values(value).every((one) => one === undefined || isDistance(one))
        : isDistance(value),
  ],
};

/** One interpolated key. */
interface SmoothedKey {
  readonly route: Route;
  /** The longest change that glides: of a number or vector, and of a rotation. */
  readonly longestMove: number;
  readonly longestTurn: number;
  /** By mover: the object, or with `delayAll` its `Appearance`. */
  readonly motions: Map<object, Motion>;
}

/** A track, and where its values go. */
interface Motion {
  readonly track: Track;
  /** `undefined` while the first value waits to be shown. */
  target: unknown;
  readonly route: Route;
  readonly table: HandleTable;
  /** The last update that moved it. */
  frame: number;
  /** Set while predicted steps or corrections are being played, on top of the track. */
  drawing: Drawing | undefined;
}

/** The motion that follows on from a value. It plays once the view has given it a target. */
export type Sequel = Pick<Motion, "target">;

function play({ route: { call }, target, table }: Motion, value: unknown): void {
  try {
    const result = call(target, value);
    if (result !== undefined) watchResult(result, table.notices.report);
  } catch (error) {
    table.notices.report(error);
  }
}

export class Interpolator {
  /** Set with `delayAll`. */
  readonly backlog: Backlog | undefined;
  readonly #smoothed = new Map<string, SmoothedKey>();
  readonly #delay: number | undefined;
  readonly #smooth: number;
  readonly #playheads = new WeakMap<HandleTable, Playhead>();
  readonly #moving = new Set<Motion>();
  /** The playhead made last. Most views only ever have one. */
  #playhead: Playhead | undefined;
  #frame = 0;

  constructor(options: InterpolateOptions, routes: ReadonlyMap<string, Route>) {
    checkOptions("View's interpolate", options, RULES, ["keys"]);
    const { keys, delay, teleport } = options;
    this.#delay = delay;
    this.#smooth = options.smooth ?? DEFAULT_SMOOTH;
    if (options.delayAll) this.backlog = new Backlog((table) => this.playheadOf(table));
    const byKey = new Map(typeof teleport === "object" ? Object.entries(teleport) : []);
    for (const key of byKey.keys()) {
      if (keys.includes(key)) continue;
      throw new TypeError(`Cannot use teleport for ${quote(key)}: add it to interpolate.keys`);
    }
    for (const key of keys) {
      const route = routes.get(key);
      if (route === undefined) {
        throw new TypeError(`Cannot interpolate ${quote(key)}: add a setter for it first`);
      }
      // Finite, so that an infinite distance exceeds it.
      const longestTurn = Math.min(byKey.get(key) ?? Infinity, Number.MAX_VALUE);
      const longestMove = Math.min(typeof teleport === "number" ? teleport : Infinity, longestTurn);
      this.#smoothed.set(key, { route, longestMove, longestTurn, motions: new Map() });
    }
  }

  /**
   * Hears a change. Returns true if `update` will play it, false if the view is to apply it.
   * `last` says that the object died with it.
   */
  defer(object: Handle, mover: object, key: string, value: unknown, last: boolean): boolean {
    const smoothed = this.#smoothed.get(key);
    if (smoothed === undefined) return false;
    const { table } = object;
    const { route, motions } = smoothed;
    const geometry: Geometry | undefined = typeof value === "number"
      ? numberGeometry(table.find(key)?.codec, route.codec)
      : vectorGeometry(value);
    const motion = motions.get(mover);
    if (motion === undefined || motion.track.geometry !== geometry) {
      this.#drop(smoothed, mover);
      if (geometry === undefined) return false;
      const track = new Track(geometry, this.playheadOf(table), value);
      motions.set(mover, { track, target: undefined, route, table, frame: 0, drawing: undefined });
      return false;
    }
    const { track } = motion, { timeline } = table;
    const teleport = geometry.turns ? smoothed.longestTurn : smoothed.longestMove;
    const mark = table.notices.forcing ? "forced" : timeline?.markOf(object, key) ?? 0;
    const corrected = mark === "corrected" ? CORRECTION : undefined;
    const cause = last ? undefined : timeline?.prediction?.causeOf(object, key) ?? corrected;
    if (cause !== undefined) {
      const { shownNumbers, newestNumbers } = track;
      track.rest(value);
      motion.drawing ??= new Drawing({ geometry, smooth: this.#smooth, teleport });
      const why = mark === "forced" ? JUMP : cause;
      motion.drawing.hear(why, timeline!.now(), shownNumbers, newestNumbers, track.newestNumbers);
      this.#moving.add(motion);
      return true;
    }
    // An overlay is a client's own write, or the last value of an object that is gone.
    if ((!last && object.overlay?.has(key)) || !track.playhead.hear()) {
      this.#moving.delete(motion);
      motion.drawing = undefined;
      track.rest(value);
      return false;
    }
    if (mark === "forced") track.add(value, -1, 0);
    else track.add(value, teleport, mark === "corrected" ? 0 : mark);
    this.#moving.add(motion);
    return true;
  }

  /** That of the value just heard, if it can move. */
  motionOf(mover: object, key: string): Sequel | undefined {
    return this.#smoothed.get(key)?.motions.get(mover);
  }

  playheadOf(table: HandleTable): Playhead {
    let playhead = this.#playheads.get(table);
    if (playhead === undefined) {
      this.#playheads.set(table, playhead = new Playhead(table.timeline, this.#delay));
      (this.#playhead = playhead).advance();
    }
    return playhead;
  }

  /** Ends all motion of an object whose target is gone. */
  forget(mover: object): void {
    for (const smoothed of this.#smoothed.values()) this.#drop(smoothed, mover);
  }

  /** Gives the setters the values at which an object's motion ends. */
  finish(mover: object): void {
    for (const { motions } of this.#smoothed.values()) {
      const motion = motions.get(mover);
      if (motion?.target === undefined || !this.#moving.has(motion)) continue;
      play(motion, gather(motion.track.newestNumbers, motion.track.geometry.width));
    }
  }

  #drop({ motions }: SmoothedKey, mover: object): void {
    const motion = motions.get(mover);
    if (motion === undefined) return;
    motions.delete(mover);
    this.#moving.delete(motion);
  }

  /** Calls the setter of everything that has moved since the last time. */
  update(time?: number): void {
    const frame = ++this.#frame;
    // Even while nothing moves, so that a later tick is not taken for the one that opened an era.
    let advanced = this.#playhead;
    advanced?.advance(time);
    advanced?.show();
    this.backlog?.release();
    for (const motion of this.#moving) {
      // A setter that writes to the model can put its own motion back in the set.
      if (motion.frame >= frame || motion.target === undefined) continue;
      motion.frame = frame;
      const { track } = motion;
      if (track.playhead !== advanced) (advanced = track.playhead).advance(time);
      const changed = track.step();
      const { drawing } = motion;
      const drawn = drawing?.draw(track.shownNumbers, advanced.frameTime);
      if (drawing?.moving === false) motion.drawing = undefined;
      if (!track.moving && motion.drawing === undefined) this.#moving.delete(motion);
      if (drawn !== undefined) play(motion, gather(drawn, drawn.length));
      else if (changed) play(motion, track.value);
    }
  }
}
