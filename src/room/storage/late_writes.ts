// Warns of a write to a stored room that has closed. No store takes it, and if the room opens again
// the stored model takes its place.
import { quote } from "../../base/text.ts";
import type { DirectEditor } from "../../model/editor.ts";
import type { Table } from "../../model/table.ts";

/** Warns at the first write from now on. Returns the function that stops watching. */
export function watchLateWrites(
  table: Table<DirectEditor>,
  name: string,
  warn: (line: string) => void,
): () => void {
  const { editor } = table, { onChange } = editor;
  // The quick way for positions goes past the editor.
  table.positions = undefined;
  editor.onChange = () => {
    editor.onChange = onChange;
    onChange?.();
    warn(
      `propwire: the model of the room ${quote(name)} was changed while the room is closed, and ` +
        'that is not stored. Write only while it is open: room.on("close") tells when that ends',
    );
  };
  return () => editor.onChange = onChange;
}
