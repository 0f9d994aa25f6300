import { assert, assertEquals, assertNotEquals, assertStrictEquals } from "@std/assert";
import { isDeepStrictEqual } from "node:util";
import {
  type Client,
  type Model,
  type ModelListener,
  type ModelObject,
  PropertySetter,
  type QueryFilter,
  type Schema,
  View,
} from "../../mod.ts";
import { idsOf, scan } from "../model/query/scan.ts";
import type { Game } from "./game.ts";
import { Forecast } from "./garden.ts";

interface Shadowed {
  readonly object: ModelObject;
  owner: number | undefined;
  readonly props: Map<string, unknown>;
}

/** What a listener made. Another may have changed its owner before its creation is heard. */
export const madeByListeners = new WeakSet<ModelObject>();

/** A plain `Map` fed only by what a listener hears. It fails on anything told twice or out of turn. */
export class Shadow implements ModelListener {
  readonly objects = new Map<string, Shadowed>();

  /** `partial` says that it listens to a query, which living objects can leave. */
  constructor(readonly partial = false) {}

  objectCreated(object: ModelObject): void {
    assert(!this.objects.has(object.id), `${object.id} was created twice`);
    this.objects.set(object.id, { object, owner: object.owner, props: new Map() });
  }

  #find(object: ModelObject): Shadowed {
    const shadowed = this.objects.get(object.id);
    assertStrictEquals(shadowed?.object, object, `${object.id} is not known`);
    return shadowed!;
  }

  objectDestroyed(object: ModelObject): void {
    this.#find(object);
    assert(this.partial || !object.alive);
    this.objects.delete(object.id);
  }

  propertyChanged(object: ModelObject, key: string, value: unknown, previous: unknown): void {
    const { props } = this.#find(object);
    // What a tick still had to tell of an object is dropped if another listener destroys it.
    if (object.alive) assertEquals(previous, props.get(key), `the previous ${key} of ${object.id}`);
    // The order of a map's keys is part of its value.
    const reordered = key === "bag" && JSON.stringify(value) !== JSON.stringify(previous);
    assert(
      reordered || !isDeepStrictEqual(value, previous),
      `${key} of ${object.id} did not change`,
    );
    if (value === undefined) props.delete(key);
    else props.set(key, value);
  }

  ownerChanged(object: ModelObject, previous: number | undefined): void {
    const shadowed = this.#find(object);
    // An object that enters a query may have its next owner by the time that is heard.
    const heardLate = this.partial || madeByListeners.has(object);
    if (!heardLate || shadowed.owner !== object.owner) assertEquals(previous, shadowed.owner);
    shadowed.owner = object.owner;
  }

  assertMatches(model: Iterable<ModelObject>): void {
    assertEquals(
      new Map([...this.objects].map(([id, { owner, props }]) => [id, [owner, props]])),
      new Map([...model].map((o) => [o.id, [o.owner, new Map(Object.entries(o.toJSON()))]])),
    );
  }
}

/** Listens to a query. Returns a check of the query and its listener against a plain scan. */
export function watchQuery(model: Model, filter: QueryFilter<Schema, string, string>): () => void {
  const query = model.query(filter), shadow = new Shadow(true);
  query.addListener(shadow);
  return () => {
    const found = scan(model, filter);
    assertEquals([query.size, ...idsOf(query)], [found.length, ...idsOf(found)]);
    shadow.assertMatches(found);
  };
}

/** Shows a model's bags item by item. Returns a check of what is shown. */
function watchBags(model: Model): () => void {
  const shown = new Map<string, Map<string, unknown>>();
  const setters = new PropertySetter<Map<string, unknown>>().addItems(
    "bag",
    (bag, name, slot) => void (slot === undefined ? bag.delete(name) : bag.set(name, slot)),
  );
  model.addListener(
    new View({
      create: ({ id }) => shown.set(id, new Map()).get(id)!,
      destroy: (_, { id }) => void shown.delete(id),
      setters,
    }),
  );
  return () => {
    const bagOf = (object: ModelObject) => new Map(Object.entries(object.get("bag") ?? {}));
    assertEquals(shown, new Map([...model].map((object) => [object.id, bagOf(object)])));
  };
}

/** What kind of client a player has. */
export interface Traits {
  readonly polls: boolean;
  readonly predicts: boolean;
  /** It starts with no listener that needs whole values, so that items take their own way. */
  readonly frugal: boolean;
  /** It is a release's, which has no actions, items, queries or seats. */
  readonly released: boolean;
}

/** A client, and the record of what it has sent and heard. */
export class Player {
  readonly shadows: Shadow[] = [];
  readonly home: ModelObject;
  /** The numbers that the room must hear from it, unless the server crashes. */
  readonly sent: number[] = [];
  /** The numbers of the proposals whose outcome is unknown. */
  readonly doubtful: number[] = [];
  readonly heard: number[] = [];
  readonly promises: Promise<unknown>[] = [];
  /** The last `mark` that a sync or proposal has confirmed. */
  acknowledged = 0;
  /** How many restarts have given it cause to say `messagesLost`. */
  mishaps = 0;
  /** In each direction, the last number that a loss or a rejoin may have taken. */
  lostUpTo = { up: 0, down: 0 };
  /** How many times it has set `mark`, which it does ahead of every message. */
  marks = 0;
  readonly #checks: (() => void)[] = [];
  readonly #forecast: Forecast | undefined;

  constructor(readonly client: Client, readonly traits: Traits, game: Game) {
    const { model, id } = client;
    this.home = model.get(`home-${id}`)!;
    if (!traits.frugal) this.listen();
    if (!traits.frugal && !traits.released) {
      const filters = [{ where: { mesh: "m1" } }, { has: ["pos", "hand"] }, { owner: id }];
      this.#checks.push(...filters.map((filter) => watchQuery(model, filter)));
    }
    if (traits.frugal && !traits.released) this.#checks.push(watchBags(model));
    if (traits.predicts && !traits.frugal) this.#forecast = new Forecast(client, game.platform);
    let losses = 0;
    // A release tells only whether all was kept.
    client.on("reconnect", ({ lossless, messagesLost = !lossless }) => {
      if (!messagesLost) return;
      assert(++losses <= this.mishaps, "a loss was told without a crash");
      this.lostUpTo = { up: this.marks, down: game.clock };
    });
    client.on("close", ({ reason, message }) => assertNotEquals(reason, "protocol-error", message));
    client.events.on("down", (n) => {
      assert(n as number > (this.heard.at(-1) ?? 0), `heard ${n} after ${this.heard.at(-1)}`);
      assert(
        client.model.get("clock")!.get("hp") as number >= (n as number),
        "an event overtook a change",
      );
      this.heard.push(n as number);
    });
  }

  listen(): void {
    this.shadows.push(new Shadow());
    this.client.model.addListener(this.shadows.at(-1)!);
  }

  /** Throws unless its listeners and queries agree with its mirror, predictions included. */
  inspect(): void {
    for (const shadow of this.shadows) shadow.assertMatches(this.client.model);
    for (const check of this.#checks) check();
  }

  /** Makes a change to its garden. */
  garden(change: () => void): void {
    if (this.#forecast) this.#forecast.during(change);
    else change();
  }

  #mark(): number {
    this.home.set("mark", ++this.marks);
    return this.marks;
  }

  /** A promise may fail only because the client closed or the server crashed. */
  #track(promise: Promise<unknown>): void {
    const settled = promise.catch((error) => {
      assertEquals(error.code, "closed", error.stack);
      assert(this.client.status === "closed" || this.mishaps > 0, error.stack);
    });
    settled.catch(() => {});
    this.promises.push(settled);
  }

  emit(): void {
    this.sent.push(this.#mark());
    this.client.events.emit("up", this.marks);
  }

  call(): void {
    const n = this.#mark();
    this.sent.push(n);
    const reply = this.client.requests.call("ask", n, { timeout: Infinity });
    this.#track(reply.then((output) => assertEquals(output, -n)));
  }

  sync(): void {
    const n = this.#mark();
    this.#track(this.client.sync().then(() => this.acknowledged = n));
  }

  /** Proposes to bump `pair` on the home object, to write to another, and to say so. */
  propose(id: string, key: string, value: unknown, expected: unknown): void {
    const n = this.#mark();
    const outcome = this.client.propose((draft) => {
      draft.expect(id, "hp", expected);
      draft.set(this.home.id, "pair", n);
      if (n % 4 === 0) draft.destroy(id);
      if (n % 2 === 0) draft.create(id, {}, n % 3 ? { owner: this.client.id } : {});
      draft.set(id, key, value);
      draft.emit("up", n);
    });
    this.#track(outcome.then(({ status }) => {
      if (status === "unknown") return this.doubtful.push(n);
      const shown = (this.home.get("pair") as number ?? 0) >= n;
      if (status === "denied") return assertNotEquals(this.home.get("pair"), n);
      assert(shown, "an accepted proposal does not show");
      this.sent.push(n);
      this.acknowledged = n;
    }));
  }
}
