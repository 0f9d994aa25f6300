// Turns what a `propose` callback writes into one frame.
import { isThenable } from "../../base/handlers.ts";
import { show } from "../../base/text.ts";
import type { Entry } from "../../model/entry.ts";
import { DraftedValues } from "../../model/items/drafted_values.ts";
import { itemWrite } from "../../model/items/write.ts";
import type { Table } from "../../model/table.ts";
import type { Item, ItemEdit } from "../../schema/items/items.ts";
import { itemFrame } from "../../wire/messages/item_write.ts";
import * as up from "../../wire/messages/upstream.ts";
import type { Draft } from "../types.ts";
import { checkCreation, checkItemSupport } from "../writes/editor.ts";

/** The frame of the proposal that `write` drafts. Throws what a step of the draft throws. */
export function drafted(
  table: Table,
  { clientId, takesItems }: { clientId: number; takesItems: boolean },
  write: (draft: Draft) => unknown,
): Uint8Array {
  if (typeof write !== "function") {
    throw new TypeError(`Cannot propose ${show(write)}: expected a function that fills a draft`);
  }
  const { rules } = table, values = new DraftedValues(table);
  let steps: Uint8Array[] | undefined = [];
  const add = (frame: Uint8Array): void => {
    if (steps === undefined) {
      throw new TypeError("Cannot use a draft after its function has returned");
    }
    if (steps.push(frame) > up.MOST_STEPS) {
      throw new RangeError(`Cannot propose more than ${up.MOST_STEPS} steps at once`);
    }
  };
  const checked = (id: string): string => {
    rules.checkId(id);
    return id;
  };
  const put = (id: string, entry: Entry): void => {
    add(up.propertyFrame("set", id, up.ANY_STAMP, entry));
    values.wrote(id, [entry]);
  };
  const edit = (id: string, key: string, type: ItemEdit["type"], item?: Item, value?: unknown) => {
    const write = itemWrite(rules, checked(id), key, type, item, value);
    checkItemSupport(takesItems, id, write);
    add(itemFrame(id, up.ANY_STAMP, values.edit(id, write).asSeen));
  };
  try {
    const result = write({
      create(id, props = {}, options = {}) {
        rules.checkPlace(checked(id), options);
        const entries = rules.entries(id, props);
        checkCreation(clientId, id, entries, options);
        add(up.createFrame(id, up.ANY_STAMP, options.owner, entries));
        values.wrote(id, entries, true);
      },
      set: (id, key, value) => put(checked(id), rules.entry(id, key, value)),
      delete: (id, key) => put(checked(id), rules.deletion(id, key)),
      setItem: (id, key, item, value) => edit(id, key, "set", item, value),
      deleteItem: (id, key, item) => edit(id, key, "delete", item),
      pushItem: (id, key, value) => edit(id, key, "push", undefined, value),
      destroy: (id) => add(up.destroyFrame(checked(id), up.ANY_STAMP)),
      emit: (name: string, payload?: unknown) =>
        add(up.namedFrame("emit", rules.emitted(name, payload))),
      expect(id, key, value) {
        const entry = value === undefined
          ? rules.deletion(id, key)
          : rules.entry(id, key, value, "expect");
        add(up.propertyFrame("expect", checked(id), up.ANY_STAMP, entry));
      },
    });
    if (isThenable(result)) {
      result.then(undefined, () => {});
      throw new TypeError("Cannot propose with an async function: fill the draft at once");
    }
    return up.proposeFrame(steps);
  } finally {
    steps = undefined;
  }
}
