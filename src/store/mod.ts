/**
 * Keeps a server's rooms across restarts: in a SQLite file, or in a {@linkcode Store} of your own.
 *
 * @module
 */

export type { RoomListing, RoomLog, Store } from "../journal/store.ts";
export { sqliteStore } from "./sqlite.ts";
