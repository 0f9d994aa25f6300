// A client's steps with their values decoded: what a room judges, and what `denied` reports.
import { type Entry, type Handle, shared, toProperties } from "../model/handle.ts";
import type { Rules } from "../model/rules.ts";
import type { Change } from "../model/types.ts";
import type { Codec } from "../schema/codec.ts";
import type { Step } from "./upstream.ts";
import { decodeValue, type Encoded } from "./value.ts";

interface Aimed {
  readonly id: string;
  readonly stamp: number;
}

export type Write =
  | Aimed & {
    readonly type: "create";
    readonly owner: number | undefined;
    readonly entries: readonly Entry[];
  }
  | Aimed & { readonly type: "set"; readonly entry: Entry }
  | Aimed & { readonly type: "destroy" };

export type Deed =
  | Write
  | Aimed & { readonly type: "expect"; readonly entry: Entry }
  | { readonly type: "emit"; readonly entry: Entry };

/** Throws if a step has a name or value that the rules do not allow. */
export function decodeStep(step: Step, rules: Rules): Deed {
  if (step.type === "emit") {
    return {
      type: "emit",
      entry: decodePayload(step.name, rules.event(step.name), step.value, rules),
    };
  }
  const { id, stamp } = step;
  if (step.type === "destroy") return step;
  if (step.type !== "create") {
    return { type: step.type, id, stamp, entry: decodeProperty(id, step.key, step.value, rules) };
  }
  rules.checkId(id);
  const entries = [...new Map(step.props)]
    .map(([key, value]) => decodeProperty(id, key, value, rules))
    .filter(({ held }) => held !== undefined);
  return { type: "create", id, stamp, owner: step.owner, entries };
}

function decodeProperty(id: string, key: string, value: Encoded, rules: Rules): Entry {
  const codec = rules.codecFor("set", id, key);
  const held = decodeValue(codec, value, rules.limits.valueBytes);
  if (codec.lanes === undefined) rules.checkSize(held);
  return { key, codec, held };
}

/** The payload of an event or the input of a request. Throws if the rules do not allow it. */
export function decodePayload(name: string, codec: Codec, value: Encoded, rules: Rules): Entry {
  if (value === undefined) return rules.payload("send", name, codec, undefined);
  const held = decodeValue(codec, value, rules.limits.valueBytes);
  rules.checkSize(held);
  return { key: name, codec, held };
}

/** The properties that a deed writes. */
export function entriesOf(deed: Deed): readonly Entry[] {
  if (deed.type === "create") return deed.entries;
  return deed.type === "set" ? [deed.entry] : [];
}

/** A write as users see it. */
export function changeOf(write: Write, object: Handle | undefined): Change {
  const { id } = write;
  if (write.type === "destroy") return { type: "destroy", id, object };
  if (write.type === "create") {
    return { type: "create", id, props: toProperties(write.entries), owner: write.owner };
  }
  const { key, held } = write.entry;
  if (held === undefined) return { type: "delete", id, key, object };
  return { type: "set", id, key, value: shared(write.entry), object };
}
