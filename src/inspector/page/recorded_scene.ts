// A playback's model, in the form in which the table and the map read a live room's reflection.
import { type Model, tableOf } from "../../model/model.ts";
import type { ModelObject } from "../../model/types.ts";
import { keysOf } from "../keys.ts";
import { valueKey } from "../contract.ts";
import type { Listed } from "./listing.ts";
import { type Copy, Row } from "./row.ts";

function copyOf(object: ModelObject): Copy {
  return {
    get alive() {
      return object.alive;
    },
    get(key) {
      if (key === "id" || key === "owner" || key === "zone") return object[key];
      // No value is too large to be here, so none has a size in its place.
      return key === valueKey(key.slice(1)) ? object.get(key.slice(1)) : undefined;
    },
    toJSON: () => Object.fromEntries(Object.keys(object.toJSON()).map((key) => [valueKey(key), 0])),
  };
}

export class RecordedScene implements Listed {
  readonly rows: Map<ModelObject, Row> = new Map();
  turnover = 0;
  readonly #model: Model;

  constructor(model: Model) {
    this.#model = model;
    model.addListener({
      objectCreated: (object) => {
        this.rows.set(object, new Row(copyOf(object)));
        this.turnover++;
      },
      objectDestroyed: (object) => {
        this.rows.delete(object);
        this.turnover++;
      },
    });
  }

  get summary(): Listed["summary"] {
    const { columns, rules } = tableOf(this.#model);
    return {
      objects: this.rows.size,
      locked: false,
      schemaless: rules.catalog.open,
      keys: keysOf(columns.values()),
      keyCount: columns.size,
    };
  }
}
