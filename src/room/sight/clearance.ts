// What some tags let their holder see in one room. It never changes: other tags get another.
import type { Codec } from "../../schema/codec.ts";
import type { Tags } from "../../schema/tags.ts";
import { type Labelled, labelOf, type Screen } from "./screen.ts";
import { fitsAll, valuesOf } from "./tags.ts";

type Values = ReadonlySet<unknown>;

const UNPARTITIONED: Values = new Set([undefined]);

function same(a: Values, b: Values): boolean {
  return a.size === b.size && [...a].every((value) => b.has(value));
}

/** Zones and owners are not its concern: `Receiver` adds those. */
export class Clearance {
  /** The partitions whose objects it sees. Without a partition, all objects are in `undefined`. */
  readonly partitions: Values;
  /** By the audience's number, the labels that it fits. */
  readonly labels: readonly Values[];
  readonly #screen: Screen;

  constructor(screen: Screen, tags: Tags) {
    const { partition, audiences } = this.#screen = screen;
    this.partitions = partition === undefined ? UNPARTITIONED : new Set(valuesOf(tags, partition));
    this.labels = audiences.map(({ rule }) => {
      if (typeof rule === "string") return new Set(valuesOf(tags, rule));
      return new Set(fitsAll(tags, rule) ? [true] : []);
    });
  }

  /** Whether an object's partition fits. */
  admits(object: Labelled): boolean {
    return this.partitions.has(this.#screen.partitionOf(object));
  }

  /** Whether a property is for others than its object's owner, and this is one of them. */
  reads(object: Labelled, key: string, codec: Codec): boolean {
    if (codec.audience === undefined) return !codec.private;
    const audience = this.#screen.audienceOf(key)!;
    return this.labels[audience.number].has(labelOf(object, audience));
  }

  sameAudiences(other: Clearance): boolean {
    return this.labels.every((labels, number) => same(labels, other.labels[number]));
  }

  equals(other: Clearance): boolean {
    return same(this.partitions, other.partitions) && this.sameAudiences(other);
  }
}
