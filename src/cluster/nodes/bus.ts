// Messages and questions between a cluster's nodes, over plain NATS.
import type { Msg } from "npm:@nats-io/transport-node@3.4.0";
import { toUtf8 } from "../../base/text.ts";
import { concat } from "../../base/writer.ts";
import type { Bus, BusListener } from "../../journal/bus.ts";
import { keyOf } from "../nats/keys.ts";
import type { Layout } from "../nats/layout.ts";
import type { Lease } from "./lease.ts";
import type { Matchmakers } from "./matchmakers.ts";
import type { Peers } from "./peers.ts";

/** Stands for every node in a subject. No node's id is this short. */
const ALL = "all";

export class NatsBus implements Bus {
  readonly node: string;
  readonly #layout: Layout;
  readonly #lease: Lease;
  readonly #peers: Peers;
  readonly #matchmakers: Matchmakers;
  readonly #channel: string;
  #sent = 0;
  /** By sender: the message whose pieces are arriving. */
  readonly #partial = new Map<string, { id: string; pieces: Uint8Array[] }>();

  /** Buses with different `channel`s do not hear each other. */
  constructor(layout: Layout, lease: Lease, peers: Peers, matchmakers: Matchmakers, channel = "") {
    this.#channel = channel;
    this.node = lease.node;
    this.#layout = layout;
    this.#lease = lease;
    this.#peers = peers;
    this.#matchmakers = matchmakers;
  }

  listen(listener: BusListener): void {
    const layout = this.#layout;
    const on = (subject: string, take: (message: Msg, tokens: string[]) => Promise<void>) =>
      layout.broker.connection.subscribe(`${subject}.>`, {
        callback(error, message) {
          if (error) return;
          // To the sender, whatever fails here is a lost message, which it has to allow for anyway.
          take(message, message.subject.slice(subject.length + 1).split(".")).catch(() => {});
        },
      });
    for (const to of [ALL, this.node]) {
      // deno-lint-ignore require-await
      on(layout.subject("news", this.#channel + to), async ({ data }, [from, id, index, count]) => {
        const whole = from !== this.node && this.#assemble(from, id, +index, +count, data);
        if (whole) listener.heard(from, JSON.parse(new TextDecoder().decode(whole)));
      });
    }
    on(layout.subject("ask", this.#channel + this.node), async (question, [from]) => {
      question.respond(JSON.stringify(await listener.asked(from, question.json()) ?? null));
    });
  }

  /** Returns the whole message with its last piece, unless one was lost. */
  #assemble(
    from: string,
    id: string,
    index: number,
    count: number,
    piece: Uint8Array,
  ): Uint8Array | undefined {
    const partial = index === 0 ? { id, pieces: [] } : this.#partial.get(from);
    this.#partial.delete(from);
    if (partial?.id !== id || partial.pieces.length !== index) return undefined;
    if (partial.pieces.push(piece) === count) return concat(partial.pieces);
    this.#partial.set(from, partial);
  }

  others(): Promise<string[]> {
    return this.#layout.broker.insist(() => this.#peers.others());
  }

  send(message: unknown, to = ALL): void {
    const { connection, connected, payloadBytes: size } = this.#layout.broker;
    if (!connected || connection.isClosed()) return;
    const bytes = toUtf8(JSON.stringify(message));
    const count = Math.ceil(bytes.length / size);
    const stem = `${this.#layout.subject("news", this.#channel + to)}.${this.node}.${++this.#sent}`;
    for (let index = 0; index < count; index++) {
      const piece = bytes.subarray(index * size, (index + 1) * size);
      connection.publish(`${stem}.${index}.${count}`, piece);
    }
  }

  async ask(node: string, question: unknown, timeout?: number): Promise<unknown> {
    const { broker } = this.#layout;
    const subject = `${this.#layout.subject("ask", this.#channel + node)}.${this.node}`;
    const options = { timeout: timeout ?? broker.timeout };
    const answer = await broker.connection.request(subject, JSON.stringify(question), options);
    return answer.json() ?? undefined;
  }

  async place(room: string): Promise<string | undefined> {
    const key = await keyOf(room);
    const place = () => this.#peers.place(key);
    return (await this.#layout.broker.insist(place, () => this.#lease.check()))?.node;
  }

  matchmaker(prefix: string): Promise<string | undefined> {
    return this.#matchmakers.route(prefix);
  }

  matchesFor(prefix: string): boolean {
    return this.#matchmakers.holds(prefix);
  }
}
