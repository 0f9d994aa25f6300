/**
 * Properties, queries, the roster and the status as values to subscribe to, for any UI library. Each
 * is a Svelte store, and takes `undefined` for a client, a model or an id that is not there yet.
 *
 * ```ts
 * import { Model } from "@propwire/propwire";
 * import { observeProperty } from "@propwire/propwire/observe";
 *
 * const model = new Model();
 * const stop = observeProperty(model, "orc", "hp").subscribe(console.log); // undefined
 * model.create("orc", { hp: 10 }); // 10
 * stop();
 * ```
 *
 * @module
 */
export { observeRoster, observeStatus } from "./client.ts";
export { observeProperty, observeQuery } from "./model.ts";
export type { Observable } from "./observable.ts";
