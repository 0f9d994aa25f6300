// Only `new Model()` needs a server's table, so that is tied to the class here,
// by a call that bundlers drop from a page that never names `Model`.
import { catalogOf } from "../schema/catalog.ts";
import type { Schema } from "../schema/schema.ts";
import { directTable } from "./editor.ts";
import { type Model as ModelClass, standingAlone } from "./model.ts";

export const Model: typeof ModelClass = /* @__PURE__ */ standingAlone((schema) =>
  directTable(catalogOf(schema))
);
export type Model<S extends Schema = Schema> = ModelClass<S>;
