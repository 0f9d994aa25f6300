/**
 * Rooms and `serve` for a page or a worker, so that a game's rules also run with no server. It is
 * for bundlers: it opens no port, and its classes are those of `/browser`.
 *
 * ```ts
 * import { Room, serve } from "@propwire/propwire/offline";
 *
 * const room = new Room();
 * room.model.create("orc", { hp: 10 });
 * await using server = await serve(room);
 * await using client = await server.connect();
 * client.model.get("orc")?.get("hp"); // 10
 * ```
 *
 * @module
 */
export * from "../api.ts";
export type { Limits } from "../base/limits.ts";
export type { RoomListing, RoomLog, Store } from "../journal/store.ts";
export { grid, type GridOptions, type Interest } from "../room/interest/options.ts";
export type * from "../room/remote/types.ts";
export { Room } from "../room/room.ts";
export type { Migrate } from "../room/storage/types.ts";
export type * from "../room/types.ts";
export { ranked } from "../server/queues/ranked.ts";
export type * from "../server/types.ts";
export { replay } from "../viewer/playback.ts";
export type {
  Playback,
  PlaybackHandlers,
  ReplayOptions,
  ReplaySource,
  Viewer,
  ViewerHandlers,
} from "../viewer/types.ts";
export { type OfflineOptions, serve } from "./serve.ts";
