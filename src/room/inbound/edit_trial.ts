// Tries several edits against the model's limits, before any of them is made.
import type { DirectEditor } from "../../model/editor.ts";
import { type Entry, hasValue } from "../../model/entry.ts";
import type { Table } from "../../model/table.ts";
import { bytesOf, type Growth, isNumeric, type Shortage } from "../../model/usage.ts";

/** One step of several that are tried together. */
export type Edit =
  | { readonly type: "create"; readonly id: string; readonly entries: readonly Entry[] }
  | { readonly type: "set"; readonly id: string; readonly entry: Entry }
  | { readonly type: "destroy"; readonly id: string };

/** Why one of these edits would find no room after those before it, if one would. */
export function lackOfRoomFor(
  table: Table<DirectEditor>,
  edits: readonly Edit[],
  shortage: Shortage,
): string | undefined {
  const { usage } = table.editor;
  // Most edits fit even if none of them frees anything, and need not be tried one by one.
  const creates = edits.filter(({ type }) => type === "create").length;
  const entries = edits.flatMap((edit) =>
    edit.type === "create" ? edit.entries : edit.type === "set" ? [edit.entry] : []
  );
  if (usage.lackOfRoom(creates, entries, 0, shortage) === undefined) return undefined;
  const { columns, rules: { catalog } } = table;
  const total: Growth = { objects: 0, bytes: 0, keys: 0, numerics: 0, dead: 0, vacant: 0 };
  const drafts = new Map<string, Map<string, Entry>>();
  const holders = new Map<string, number>();
  const put = (draft: Map<string, Entry>, entry: Entry): void => {
    const { key } = entry, previous = draft.get(key), isSet = hasValue(entry);
    draft.set(key, entry);
    if (isNumeric(entry) && !isNumeric(previous)) total.numerics++;
    total.bytes += bytesOf(entry) - bytesOf(previous);
    if (!catalog.open || isSet === (previous !== undefined && hasValue(previous))) return;
    const step = isSet ? 1 : -1;
    const count = (holders.get(key) ?? usage.holders(key)) + step;
    if (count === (isSet ? 1 : 0)) {
      total.keys += step;
      if (holders.has(key) || columns.has(key)) total.vacant -= step;
    }
    holders.set(key, count);
  };
  for (const edit of edits) {
    const { objects, bytes, keys } = total;
    let draft = edit.type === "create" ? new Map<string, Entry>() : drafts.get(edit.id);
    draft ??= new Map(table.byId.get(edit.id)!.entries().map((entry) => [entry.key, entry]));
    drafts.set(edit.id, draft);
    if (edit.type === "destroy") {
      for (const { key, codec } of draft.values()) put(draft, { key, codec, held: undefined });
      total.objects--;
      total.dead += bytes - total.bytes;
    } else if (edit.type === "create") {
      for (const entry of edit.entries) put(draft, entry);
      total.objects++;
    } else put(draft, edit.entry);
    const lack = usage.exceeded(total, {
      objects: total.objects - objects,
      bytes: total.bytes - bytes,
      keys: total.keys - keys,
    }, shortage);
    if (lack !== undefined) return lack;
  }
  return undefined;
}
