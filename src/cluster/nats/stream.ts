// One JetStream stream. Each method may fail as a request does, and none repeats one. Reads go to the
// stream's leader: direct gets and consumers may be served by a replica that is behind.
import {
  JetStreamApiCodes,
  type JetStreamClient,
  type MsgRequest,
  type StreamConfig,
  type StreamInfo,
} from "npm:@nats-io/jetstream@3.4.0";
import { headers, type MsgHdrs } from "npm:@nats-io/transport-node@3.4.0";
import { messageOf } from "../../base/errors.ts";
import { storeFailed } from "../../journal/failure.ts";
import type { Broker } from "./broker.ts";
import { hasCode, lacksSpace, NOT_CLUSTERED } from "./refusals.ts";
import { Full, type Space } from "../nodes/space.ts";

/** A stored message. `seq` counts through the whole stream, not through one subject. */
export interface Stored {
  readonly seq: number;
  readonly data: Uint8Array;
  /** When NATS stored it, in ms since 1970. */
  readonly date: number;
}

const NAME_IN_USE = 10058;

/** The headers of a message that takes the place of all others on its subject. */
export function rollUpHeaders(): MsgHdrs {
  const rollUp = headers();
  rollUp.set("Nats-Rollup", "sub");
  return rollUp;
}

export class Stream {
  readonly name: string;
  readonly #broker: Broker;
  readonly #client: JetStreamClient;
  readonly #space: Space | undefined;

  /** With `space`, it keeps within that and tells it of refusals. */
  constructor(broker: Broker, name: string, space?: Space) {
    this.#space = space;
    this.name = name;
    this.#broker = broker;
    this.#client = broker.manager.jetstream();
  }

  /** What the stream is like, if it exists. */
  async info(): Promise<StreamInfo | undefined> {
    try {
      return await this.#broker.manager.streams.info(this.name);
    } catch (error) {
      if (!hasCode(error, JetStreamApiCodes.StreamNotFound)) throw error;
    }
  }

  /** Makes the stream, unless another node just has. `orAlone` settles for one replica on a lone server. */
  async create(config: Partial<StreamConfig>, orAlone = false): Promise<StreamInfo> {
    const { streams } = this.#broker.manager;
    try {
      return await streams.add({ ...config, name: this.name });
    } catch (error) {
      if (hasCode(error, NAME_IN_USE)) return streams.info(this.name);
      if (orAlone && hasCode(error, NOT_CLUSTERED)) {
        return this.create({ ...config, num_replicas: 1 });
      }
      // What the other node's stream has reserved may be why this one did not fit.
      return await this.info() ?? Promise.reject(error);
    }
  }

  /** Stores a message, and returns its sequence number. */
  async put(
    subject: string,
    data: Uint8Array,
    options: { after?: number; headers?: MsgHdrs; timeout?: number } = {},
  ): Promise<number> {
    const { after, headers, timeout } = options;
    const expect = { lastSubjectSequence: after };
    const publish = () =>
      this.#client.publish(subject, data, { expect, headers, timeout }).catch((error) => {
        if (!lacksSpace(error)) throw error;
        throw this.#space?.refuse(messageOf(error), data.length) ?? new Full(messageOf(error));
      });
    const { seq } = await (this.#space?.spend(data.length, publish) ?? publish());
    // Anyone who listens to the subject could have answered.
    if (!(seq > 0)) throw storeFailed(`Something other than JetStream answers on ${subject}`);
    return seq;
  }

  at(seq: number): Promise<Stored | undefined> {
    return this.#get({ seq });
  }

  async last(subject: string): Promise<Stored | undefined> {
    let last = await this.lastKnown(subject);
    if (!last) { for await (const message of this.#walk(subject)) last = message; }
    return last;
  }

  /**
   * What NATS takes for the last, also when it tests a write's condition. Once a subject's newest
   * message is removed, as one that overfills the account is, 2.9 finds none until the next write.
   */
  lastKnown(subject: string): Promise<Stored | undefined> {
    return this.#get({ last_by_subj: subject });
  }

  async *#walk(subject: string): AsyncIterable<Stored> {
    for (let message, seq = 1; (message = await this.next(subject, seq)); seq = message.seq + 1) {
      yield message;
    }
  }

  /** The first message of `subject` at or after `seq`. */
  next(subject: string, seq: number): Promise<Stored | undefined> {
    return this.#get({ seq, next_by_subj: subject } as MsgRequest);
  }

  async #get(query: MsgRequest): Promise<Stored | undefined> {
    const message = await this.#broker.manager.streams.getMessage(this.name, query);
    return message ? { seq: message.seq, data: message.data, date: +message.time } : undefined;
  }

  async remove(seq: number): Promise<void> {
    await this.#broker.manager.streams.deleteMessage(this.name, seq, false);
  }

  /** Removes the messages of `subject` up to `seq`, oldest first. It needs no space. */
  async removeUpTo(subject: string, seq: number): Promise<void> {
    // All are found first: if 2.9 has lost track of the last, it cannot find one that is left alone.
    const found = [];
    for await (const message of this.#walk(subject)) {
      if (message.seq > seq) break;
      found.push(message.seq);
    }
    for (const old of found) await this.remove(old);
  }

  /** The last token of each subject below `stem` that has a message. */
  async keys(stem: string): Promise<string[]> {
    const { streams } = this.#broker.manager;
    const { state } = await streams.info(this.name, { subjects_filter: `${stem}.*` });
    return Object.keys(state.subjects ?? {}).map((subject) => subject.slice(stem.length + 1));
  }
}
