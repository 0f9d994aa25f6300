// Lag compensation: remembers the kept keys for a while, and answers `member.saw` from them.
import { show } from "../../base/text.ts";
import type { DirectEditor } from "../../model/editor.ts";
import { type Entry, shared } from "../../model/entry.ts";
import type { Handle } from "../../model/handle.ts";
import type { Table } from "../../model/table.ts";
import { FRAME, typeOf } from "../../wire/frame.ts";
import { readUpstream, type Upstream } from "../../wire/messages/upstream.ts";
import type { Environment } from "../environment.ts";
import type { MemberState } from "../members/member_state.ts";
import type { Forces } from "../forces/forces.ts";
import type { Motion } from "../motion/motion.ts";
import type { Screen } from "../sight/screen.ts";
import { drawn } from "./drawn.ts";
import { cannotTell, type HistoryOptions, readHistory, withoutHistory } from "./options.ts";
import { PastObjects } from "./past_objects.ts";
import { PastSight } from "./past_sight.ts";
import { Expiry } from "./trail.ts";
import { viewpointOf } from "./viewpoint.ts";

interface Parts {
  readonly env: Pick<Environment, "now" | "date">;
  readonly table: Table<DirectEditor>;
  readonly motion: Pick<Motion, "tickTime" | "timeOf">;
  readonly forces: Pick<Forces, "ofTick">;
  readonly screen: Pick<Screen, "labelsOf">;
  readonly tickRate: number;
  /** Whether the server can spare this room no more memory. */
  isShort(): boolean;
  /** The events whose effect a client shows before the server has run them. */
  readonly actions: readonly string[] | undefined;
}

export class History {
  readonly #parts: Parts;
  readonly #keys: readonly string[];
  readonly #keep: number;
  readonly #sights = new WeakMap<MemberState, PastSight>();
  /** What members wrote in this tick and had shown at once: by object, then by the key's place. */
  readonly #writes = new Map<Handle, { writer: number; entry: Entry }[]>();
  #expiry = new Expiry();
  #objects: PastObjects;
  /** The message that is being handled. It is read when first needed, and once. */
  #inHand: { member: MemberState; frame: Uint8Array; message?: Upstream } | undefined;

  constructor(options: HistoryOptions, parts: Parts) {
    const { keys, keep } = readHistory(options, parts.table.rules);
    this.#parts = parts;
    this.#keys = keys;
    this.#keep = keep;
    this.#objects = new PastObjects(this.#expiry, parts.screen);
  }

  /** About the memory that it takes. */
  get bytes(): number {
    return this.#objects.bytes;
  }

  /** The room opens, on a clock of its own. What it holds now counts as always having been so. */
  start(): void {
    this.#objects = new PastObjects(this.#expiry = new Expiry(), this.#parts.screen);
    const always = { tick: -Infinity, time: -Infinity, jumps: false, writer: undefined };
    for (const object of this.#parts.table.byId.values()) {
      this.#keys.forEach((key, keyIndex) => {
        const held = object.held(key);
        if (held !== undefined) this.#objects.changed(object, keyIndex, { ...always, held });
      });
    }
  }

  /** Says whose message is in hand from now on, if anyone's. */
  attribute(member: MemberState | undefined, frame: Uint8Array): void {
    this.#inHand = member && { member, frame };
  }

  /** Hears of a change that went through the editor's `put`. */
  written(object: Handle, entry: Entry): void {
    const keyIndex = this.#keys.indexOf(entry.key);
    const inHand = this.#inHand;
    // A client shows nothing of a proposal before its answer.
    if (inHand === undefined || keyIndex < 0 || typeOf(inHand.frame) === FRAME.propose) return;
    const writer = inHand.member.id, message = inHand.message ??= readUpstream(inHand.frame);
    const shownAtOnce = message.type === "emit"
      ? object.owner === writer && this.#parts.actions?.includes(message.name)
      : message.type === "set" && message.id === object.id && message.key === entry.key;
    if (!shownAtOnce) return;
    if (!this.#writes.has(object)) this.#writes.set(object, []);
    this.#writes.get(object)![keyIndex] = { writer, entry };
  }

  /** Records the tick that is ending, which goes to `members`, before the table forgets it. */
  record(members: readonly MemberState[]): void {
    const { table, motion } = this.#parts, tick = motion.tickTime;
    const oldest = tick - this.#keep, { lastHeavy } = this.#expiry;
    // To replace a value is never denied for want of memory, so its past has to give way.
    this.#expiry.run(lastHeavy > oldest && this.#parts.isShort() ? lastHeavy : oldest);
    for (const slot of table.editor.moved) this.#objects.moved(table.handles[slot]!, slot, tick);
    this.#keys.forEach((key, keyIndex) => this.#recordKey(key, keyIndex));
    if (this.#writes.size > 0) this.#writes.clear();
    for (const member of members) {
      const snapshot = member.sendQueue?.state === "due";
      if (!snapshot && !member.visibility.changed) continue;
      const sight = this.#sightOf(member);
      sight.changed(tick, snapshot);
      this.#expiry.add(tick, sight);
    }
  }

  #recordKey(key: string, keyIndex: number): void {
    const { table, motion, forces } = this.#parts, column = table.columns.get(key);
    if (column === undefined) return;
    for (let i = 0; i < column.dirtyCount; i++) {
      const slot = column.dirty[i], object = table.handles[slot]!;
      if (!object.alive) continue;
      const jumps = forces.ofTick.get(object)?.has(key) ?? false;
      this.#objects.changed(object, keyIndex, {
        tick: motion.tickTime,
        held: column.held(slot),
        time: motion.timeOf(object, key),
        jumps,
        writer: jumps ? undefined : this.#writes.get(object)?.[keyIndex]?.writer,
      });
    }
  }

  #sightOf(member: MemberState): PastSight {
    let sight = this.#sights.get(member);
    if (sight === undefined) {
      this.#sights.set(member, sight = new PastSight(member.id, member.visibility));
    }
    return sight;
  }

  saw(member: MemberState, id: string, key: string): unknown {
    const { env, table, motion, tickRate } = this.#parts;
    const keyIndex = this.#keys.indexOf(key);
    if (keyIndex < 0) return withoutHistory(id, key);
    if (typeof id !== "string") {
      throw new TypeError(`${cannotTell(id, key)}: expected an id, received ${show(id)}`);
    }
    if (member !== this.#inHand?.member) {
      throw new TypeError(
        `${cannotTell(id, key)}: ask in a handler of that member's own message, before any await`,
      );
    }
    const object = table.byId.get(id), write = object && this.#writes.get(object)?.[keyIndex];
    if (write?.writer === member.id) return shared(write.entry);

    const codec = table.rules.catalog.property(key)!;
    const oldest = Math.max(env.now(), motion.tickTime) - this.#keep;
    const { tick, playback } = viewpointOf(member, env, oldest, tickRate);
    const life = this.#objects.find(id, tick), trail = life?.values[keyIndex];
    if (life === undefined || trail === undefined) return undefined;
    const since = this.#sightOf(member).since(life.places, { key, codec }, tick, oldest);
    if (since === undefined) return undefined;
    // A client shows its own writes at once, answered or not, and what comes into sight.
    const own = trail.samples.findLastIndex(({ writer }) => writer === member.id);
    const first = Math.max(0, own, trail.indexAt(since));
    const samples = trail.samples.slice(first, Math.max(own, trail.indexAt(tick)) + 1);
    if (samples.length === 0) return undefined;
    if (first === own || samples[0].tick <= since) samples[0] = { ...samples[0], time: -Infinity };
    const held = playback ? drawn(samples, codec, playback) : samples.at(-1)!.held;
    return shared({ key, codec, held });
  }
}
