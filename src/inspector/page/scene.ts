// What the page knows of one room: the mirror of its reflection, sorted into kinds.
import type { Client } from "../../client/types.ts";
import type { ModelObject } from "../../model/types.ts";
import type { Happening, MemberInfo, Sample, Summary } from "../contract.ts";
import { DATA, KIND } from "../contract.ts";
import { Row } from "./row.ts";

export class Scene {
  readonly client: Client;
  readonly serial: number;
  readonly rows: Map<ModelObject, Row> = new Map();
  /** Goes up whenever an object comes or goes. */
  turnover = 0;
  /** If it has only the objects that a member sees: that member, and the scene of the whole room. */
  readonly view: { readonly member: number; readonly whole: Scene } | undefined;
  readonly #others = new Set<ModelObject>();

  constructor(client: Client, serial: number, view?: Scene["view"]) {
    this.view = view;
    this.client = client;
    this.serial = serial;
    // With no `propertyChanged`, a change costs nothing until something shows it.
    client.model.addListener({
      objectCreated: (object) => {
        if (object.id[0] !== KIND.object) return void this.#others.add(object);
        this.rows.set(object, new Row(object));
        this.turnover++;
      },
      objectDestroyed: (object) => {
        if (this.rows.delete(object)) this.turnover++;
        else this.#others.delete(object);
      },
    });
  }

  /** The data of one kind, in the order of the numbers in its ids. */
  #all<Data>(kind: string): Data[] {
    return [...this.#others].filter(({ id }) => id[0] === kind)
      .sort((a, b) => Number(a.id.slice(1)) - Number(b.id.slice(1)))
      .map((object) => object.get(DATA) as Data);
  }

  get summary(): Summary {
    return (this.view?.whole ?? this).client.model.get(KIND.summary)!.get(DATA) as Summary;
  }

  get members(): MemberInfo[] {
    return this.#all(KIND.member);
  }

  get samples(): Sample[] {
    return this.#all(KIND.sample);
  }

  get events(): Happening[] {
    return this.#all(KIND.event);
  }
}
