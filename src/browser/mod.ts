/**
 * The client, the model, setters and views, with no Deno or Node API. A server with `web()` offers
 * this module at `/propwire.js`.
 *
 * ```ts no-run
 * import { connect } from "@propwire/propwire/browser";
 *
 * const client = await connect("ws://127.0.0.1:7420");
 * client.model.addListener({ propertyChanged: (object, key) => console.log(object.id, key) });
 * ```
 *
 * @module
 */
export * from "../api.ts";
export { spectate } from "../viewer/page.ts";
export { replay } from "../viewer/playback.ts";
export type * from "../viewer/types.ts";
export { connect } from "./connect.ts";
