// Warns of a write to a stored room that has closed. No store takes it, and if the room opens again
// the stored model takes its place.
import { quote } from "../../base/text.ts";
import type { RoomCore } from "../../room/core.ts";

type Watched = Pick<RoomCore, "table">;

const stops = new WeakMap<Watched, () => void>();

/** Warns at the first write from now on. */
export function watchLateWrites(core: Watched, name: string, warn: (line: string) => void): void {
  const { table } = core, { editor } = table, { onChange } = editor;
  stops.set(core, () => editor.onChange = onChange);
  // The quick way for positions goes past the editor.
  table.positions = undefined;
  editor.onChange = () => {
    allowWrites(core);
    onChange?.();
    warn(
      `propwire: the model of the room ${quote(name)} was changed while the room is closed, and ` +
        'that is not stored. Write only while it is open: room.on("close") tells when that ends',
    );
  };
}

/** The room is about to open again. */
export function allowWrites(core: Watched): void {
  stops.get(core)?.();
  stops.delete(core);
}
