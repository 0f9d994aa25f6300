// `Model` as users import it. Only `new Model()` needs a server's table, so that is tied to the class
// here, by a call that bundlers drop from a page that never names `Model`.
import { catalogOf } from "../schema/catalog.ts";
import type { Schema } from "../schema/schema.ts";
import { directTable } from "./editor.ts";
import { type Model as ModelClass, standingAlone } from "./model.ts";

/**
 * Objects with key/value properties, and listeners that hear them change. A room holds one, each
 * client holds a mirror of it, and one can also stand alone.
 *
 * ```ts
 * import { Model } from "@propwire/propwire";
 *
 * const model = new Model();
 * model.addListener({ propertyChanged: (object, key, value) => console.log(object.id, key, value) });
 * model.create("orc", { hp: 10 }).set("hp", 7);
 * ```
 */
export const Model: typeof ModelClass = /* @__PURE__ */ standingAlone((schema) =>
  directTable(catalogOf(schema))
);
/** A room's model, a client's mirror, or one that stands alone. */
export type Model<S extends Schema = Schema> = ModelClass<S>;
