/**
 * Property replication. A server holds a {@linkcode Model} of objects with key/value properties in
 * a {@linkcode Room}, and mirrors it to every client. On a client, a {@linkcode View} passes each
 * change to a typed setter through a {@linkcode PropertySetter}.
 *
 * ```ts
 * import { connect, Room, serve } from "@propwire/propwire";
 *
 * const room = new Room();
 * room.model.create("orc", { hp: 10 });
 * await using server = await serve(room, { port: 0 });
 * await using client = await connect(server.url);
 * client.model.get("orc")?.get("hp"); // 10
 * ```
 *
 * @module
 */
export * from "./src/api.ts";
export type { Limits } from "./src/base/limits.ts";
export { connect } from "./src/connect/connect.ts";
export type { Migrate } from "./src/room/storage/types.ts";
export type { RoomListing, RoomLog, Store } from "./src/journal/store.ts";
export { grid, type GridOptions, type Interest } from "./src/room/interest/options.ts";
export type * from "./src/room/remote/types.ts";
export { Room } from "./src/room/room.ts";
export type * from "./src/room/types.ts";
export { ranked } from "./src/server/queues/ranked.ts";
export { serve } from "./src/server/serve.ts";
export type { Web } from "./src/server/types.ts";
export type * from "./src/server/types.ts";
export { replay } from "./src/viewer/playback.ts";
export { spectate } from "./src/viewer/spectate.ts";
export type * from "./src/viewer/types.ts";
