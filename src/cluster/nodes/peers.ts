// What nodes ask each other over plain NATS: how loaded they are, and which rooms they have.
import type { Msg } from "npm:@nats-io/transport-node@3.4.0";
import { toUtf8 } from "../../base/text.ts";
import { concat } from "../../base/writer.ts";
import type { RoomListing } from "../../journal/store.ts";
import { fingerprint } from "../nats/keys.ts";
import { IN_FLIGHT, mapBounded } from "../nats/concurrency.ts";
import type { Layout } from "../nats/layout.ts";

/** A node that takes rooms. Its load is its members plus its rooms. */
interface Offer {
  readonly url: string;
  readonly load: number;
}

/** This node, as its peers see it. */
interface Self {
  readonly node: string;
  rooms(): RoomListing[];
  takesRooms(): boolean;
}

const CANDIDATES = 3;

function pack(value: unknown): Uint8Array {
  return toUtf8(JSON.stringify(value));
}

export class Peers {
  readonly #layout: Layout;
  readonly #self: Self;

  constructor(layout: Layout, self: Self) {
    this.#layout = layout;
    this.#self = self;
    this.#answer("load", (question) => question.respond(pack(this.#offer() ?? null)));
    this.#answer("rooms", (question) => {
      const bytes = pack(self.rooms());
      const size = layout.broker.payloadBytes;
      for (let at = 0; at < bytes.length; at += size) {
        question.respond(bytes.subarray(at, at + size));
      }
      question.respond();
    });
  }

  #answer(kind: "load" | "rooms", answer: (question: Msg) => void): void {
    this.#layout.broker.connection.subscribe(this.#layout.subject(kind, this.#self.node), {
      callback: (error, question) => void (error || answer(question)),
    });
  }

  #offer(): Offer | undefined {
    if (!this.#self.takesRooms()) return undefined;
    const load = this.#self.rooms().reduce((sum, room) => sum + room.members + 1, 0);
    return { url: this.#layout.settings.advertise, load };
  }

  /** The ids of the other nodes whose lease has not expired. */
  async others(): Promise<string[]> {
    const nodes = await this.#layout.leases.keys(this.#layout.subject("lease"));
    return nodes.filter((node) => node !== this.#self.node);
  }

  /**
   * The node that is to open a room, if any takes rooms.
   *
   * Every node ranks the others alike for one room, and passes over only those that are clearly
   * busier than the lightest of the first few. So nodes that are asked at once nearly always agree,
   * and a burst of rooms spreads out before any load shows it.
   */
  async place(key: string): Promise<{ node: string; url: string } | undefined> {
    const nodes = [this.#self.node, ...await this.others()];
    const ranks = await Promise.all(nodes.map((node) => fingerprint(`${node} ${key}`)));
    const ranked = ranks.toSorted().map((rank) => nodes[ranks.indexOf(rank)]);
    while (ranked.length > 0) {
      const answers = await Promise.all(
        ranked.splice(0, CANDIDATES).map(async (node) => {
          const offer = await this.#ask(node);
          return offer && { ...offer, node };
        }),
      );
      const offers = answers.filter((offer) => offer !== undefined);
      const least = Math.min(...offers.map((offer) => offer.load));
      const chosen = offers.find((offer) => offer.load <= least * 1.25 + 4);
      if (chosen) return chosen;
    }
  }

  async #ask(node: string): Promise<Offer | undefined> {
    if (node === this.#self.node) return this.#offer();
    const { broker } = this.#layout;
    try {
      const subject = this.#layout.subject("load", node);
      const reply = await broker.connection.request(subject, "", { timeout: broker.timeout / 4 });
      return reply.json<Offer | null>() ?? undefined;
    } catch {
      return undefined;
    }
  }

  /** The rooms that are open on every node that answers. */
  async rooms(): Promise<RoomListing[]> {
    const lists = await mapBounded(await this.others(), IN_FLIGHT, (node) => this.#roomsOf(node));
    return [...lists.flat(), ...this.#self.rooms()];
  }

  async #roomsOf(node: string): Promise<RoomListing[]> {
    const { broker } = this.#layout;
    try {
      const replies = await broker.connection.requestMany(this.#layout.subject("rooms", node), "", {
        strategy: "sentinel",
        maxWait: broker.timeout / 2,
      });
      const pieces = [];
      for await (const reply of replies) pieces.push(reply.data);
      return JSON.parse(new TextDecoder().decode(concat(pieces)));
    } catch {
      return [];
    }
  }
}
