// Moves rooms between stores, models and JSON files. Stores are started and closed by the caller.

import { quote } from "../base/text.ts";
import { failure, storeFailed } from "../journal/failure.ts";
import { encodeImage, type Image, readImage } from "../journal/image.ts";
import type { RoomLog, Store } from "../journal/store.ts";
import type { DirectEditor } from "../model/editor.ts";
import { type Model, tableOf } from "../model/model.ts";
import { catalogOf } from "../schema/catalog.ts";
import type { Schema } from "../schema/schema.ts";
import { formatRoom, needsSchema, parseRoom } from "./room_file.ts";

async function withLog<Result>(
  store: Store,
  name: string,
  verb: string,
  use: (log: RoomLog) => Promise<Result>,
): Promise<Result> {
  let log: RoomLog | undefined;
  try {
    // A log that is lost refuses the next write, which is all that matters here.
    return await use(log = await store.open(name, () => {}));
  } catch (error) {
    throw failure(`Cannot ${verb} the room ${quote(name)}`, error);
  } finally {
    await log?.close();
  }
}

/** A stored room as the text of a JSON file. Rejects with `store-failed`. */
export function exportRoom(store: Store, name: string): Promise<string> {
  const format = async (records: Uint8Array[]): Promise<string> => {
    const image = readImage(records);
    if (image !== undefined) return formatRoom(image);
    const names = (await store.rooms()).map((room) => room.name).filter((other) => other !== name);
    const listed = names.slice(0, 20).map(quote).join(", ");
    throw storeFailed(`the store has no such room (it has ${listed || "none"})`);
  };
  if (store.readRoom === undefined) {
    return withLog(store, name, "export", async (log) => format(await log.read()));
  }
  return store.readRoom(name).then(format).catch((error) => {
    throw failure(`Cannot export the room ${quote(name)}`, error);
  });
}

/** How a file is imported. */
interface ImportOptions {
  /** Checks the values now. Without it they are checked when a server opens the room. */
  readonly schema?: Schema;
  /** Whether the file may take the place of a stored room, even a damaged one. */
  readonly replace?: boolean;
}

/** `image`, counting on from the room that it replaces, so that no member id is used again. */
function succeeding(image: Image, records: readonly Uint8Array[]): Image {
  let old: Image | undefined;
  try {
    old = readImage(records);
  } catch {
    // Replacing a damaged room is the way to recover it.
  }
  if (old === undefined) return image;
  const lastMemberId = Math.max(image.room.lastMemberId, old.room.lastMemberId);
  return { ...image, room: { ...image.room, lastMemberId } };
}

/**
 * Stores the room in a JSON file, whole or not at all, and gives the number of its objects. A mistake
 * in the file rejects with a `SyntaxError`, `TypeError` or `RangeError`; the rest is `store-failed`.
 */
export async function importRoom(
  store: Store,
  name: string,
  bytes: Uint8Array,
  options: ImportOptions = {},
): Promise<number> {
  const image = parseRoom(bytes, catalogOf(options.schema));
  for (const [key, { transient }] of image.types) {
    if (transient) image.objects.forEach(({ values }) => values.delete(key));
  }
  await withLog(store, name, "import", async (log) => {
    const records = await log.read();
    if (records.length > 0 && options.replace !== true) {
      throw storeFailed("the store has that room already. Replace it, or use another name");
    }
    await log.replace(encodeImage(succeeding(image, records)));
  });
  return image.objects.length;
}

/**
 * Creates the objects of a JSON file in a model, and gives their number. If the model refuses one,
 * those before it are destroyed again. Throws for a mistake as `importRoom` rejects.
 */
export function loadObjects<S extends Schema>(model: Model<S>, bytes: Uint8Array): number {
  const target = model as unknown as Model;
  const table = tableOf(target), editor = table.editor as DirectEditor;
  const { catalog } = table.rules;
  const { types, objects } = parseRoom(bytes, catalog);
  for (const [key, { transient }] of types) {
    if (transient && catalog.open) throw needsSchema(key, "transient", "a store would keep it");
  }
  const made: string[] = [];
  try {
    editor.loading(() => {
      for (const { id, owner, zone, values } of objects) {
        target.create(id, Object.fromEntries(values), { owner, zone });
        made.push(id);
      }
    });
  } catch (error) {
    for (const id of made) target.destroy(id);
    throw error;
  }
  return made.length;
}
