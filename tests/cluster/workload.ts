import { assert, assertEquals, assertGreaterOrEqual, assertStrictEquals } from "@std/assert";
import { type Client, connect } from "../../mod.ts";
import { until } from "../support/wait.ts";

/** A client that writes without pause, and remembers what was acknowledged. */
class Writer {
  readonly client: Client;
  /** The objects that it made, each once `sync` had resolved. */
  readonly made: string[] = [];
  /** The values to which the room let it raise the counter. */
  readonly counted: number[] = [];
  readonly running: Promise<void>;
  stopped = false;
  readonly #id: number;
  readonly #player: unknown;

  constructor(client: Client) {
    this.client = client;
    this.#id = client.id;
    this.#player = client.model.get(`player-${client.id}`)!;
    this.running = this.#run();
    this.running.catch(() => {});
  }

  async #run(): Promise<void> {
    const { client } = this;
    while (!this.stopped) {
      const id = `made-${client.id}-${this.made.length}`;
      client.model.create(id, { by: client.id });
      await client.sync();
      this.made.push(id);
      const value = client.model.get("counter")!.get("value") as number;
      const { status } = await client.propose((draft) => {
        draft.expect("counter", "value", value);
        draft.set("counter", "value", value + 1);
      });
      if (status === "accepted") this.counted.push(value + 1);
    }
  }

  assertSameMember(): void {
    assertEquals([this.client.status, this.client.id], ["connected", this.#id]);
    assert(this.#player);
    assertStrictEquals(this.client.model.get(`player-${this.#id}`), this.#player);
  }
}

/** Writers in one room. */
export class Workload {
  readonly writers: Writer[] = [];

  /** Adds a writer, and returns its client. */
  async add(where: string | string[] | Client): Promise<Client> {
    const joined = typeof where === "object" && "id" in where;
    const client = joined ? where : await connect(where, { timeout: 20_000 });
    this.writers.push(new Writer(client));
    return client;
  }

  get acknowledged(): number {
    return this.writers.reduce((sum, { made }) => sum + made.length, 0);
  }

  /** Waits until every writer has had more writes acknowledged than can have been under way. */
  async progress(): Promise<void> {
    await Promise.all(this.writers.map(({ made, running }) => {
      const goal = made.length + 10;
      return Promise.race([running, until(() => made.length >= goal, "writes to be acknowledged")]);
    }));
  }

  /** Stops writing, and checks all that was promised. */
  async verify(): Promise<void> {
    const { writers } = this;
    await this.progress();
    for (const writer of writers) writer.stopped = true;
    await Promise.all(writers.map(({ running }) => running));
    await Promise.all(writers.map(({ client }) => client.sync()));
    const state = await writers[0].client.requests.call("state") as Record<
      string,
      { value?: number }
    >;

    assertEquals(writers.flatMap(({ made }) => made).filter((id) => !(id in state)), []);
    // Had two nodes acknowledged, or one forgotten, some value would have been granted twice.
    const counted = writers.flatMap(({ counted }) => counted);
    assertEquals(new Set(counted).size, counted.length);
    assertGreaterOrEqual(counted.length, 10);
    assertGreaterOrEqual(state.counter.value!, Math.max(...counted));
    for (const writer of writers) {
      writer.assertSameMember();
      assertEquals(writer.client.model.toJSON(), state);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.writers.map(({ client }) => client.close()));
  }
}
