// What a cluster keeps in NATS, and where.
import {
  JetStreamApiCodes,
  type StreamConfig,
  type StreamInfo,
} from "npm:@nats-io/jetstream@3.4.0";
import { nanos } from "npm:@nats-io/transport-node@3.4.0";
import { systemPlatform } from "../../base/platform.ts";
import { quote, toHex } from "../../base/text.ts";
import { storeFailed } from "../../journal/failure.ts";
import type { Broker } from "./broker.ts";
import type { Settings } from "../options.ts";
import { hasCode } from "./refusals.ts";
import { Space } from "../nodes/space.ts";
import { Stream } from "./stream.ts";

/** The description of both streams. It changes whenever what they hold does. */
const FORMAT = "propwire format 1";

/** What the leases may take where a stream must have a limit: enough for thousands of nodes. */
const LEASE_BYTES = 1024 * 1024;

/**
 * The kinds of subject, each `PREFIX.KIND.KEY`.
 *
 * - `log`, by room: its entries. The last one says which node has the room. Matchmakers' posts
 *   are claimed here too.
 * - `part`, by room: pieces of records too large for an entry.
 * - `name`, by room: its name, written ahead of its first record.
 * - `cluster`: `secret`, by which nodes know each other; `upgraded`, from which on rooms age;
 *   `restoring`, while a restore has not finished; `probe`, to see whether there is space;
 *   `backup`, while one is being made; `remote`, once a room has sent an event to another.
 * - `lease`, by node: expires unless it is renewed.
 * - `load`, `rooms` and `delete`, by node: questions that the node answers. These are not stored.
 * - `running`: whether any node has the cluster's secret. Not stored.
 * - `news` and `ask`, by node: what nodes tell and ask for lobbies and rooms. Nor are these.
 */
type Kind =
  | ("log" | "part" | "name" | "cluster" | "lease")
  | ("load" | "rooms" | "delete" | "running" | "news" | "ask");

export class Layout {
  readonly broker: Broker;
  readonly rooms: Stream;
  readonly leases: Stream;
  readonly settings: Settings;
  readonly space: Space;
  secret: Uint8Array | undefined;
  /** Says so while the rooms' stream is not the one that this node started on. */
  lost: string | undefined;

  constructor(broker: Broker, settings: Settings) {
    this.broker = broker;
    this.settings = settings;
    this.space = new Space(() => broker.manager.streams.info(this.rooms.name));
    this.rooms = new Stream(broker, `${settings.prefix}_rooms`, this.space);
    this.leases = new Stream(broker, `${settings.prefix}_leases`);
  }

  subject(kind: Kind, key?: string): string {
    return `${this.settings.prefix}.${kind}${key === undefined ? "" : `.${key}`}`;
  }

  /**
   * Makes what is missing, and refuses streams that would break a promise. Safe to repeat, and
   * never makes the rooms' stream a second time.
   */
  async prepare(): Promise<void> {
    const { lease, replicas, maxBytes } = this.settings;
    await (this.secret ? this.verify() : this.#checkNotLost());
    // A cluster's name proves nothing: a leaf node has one, and so may a lone server.
    const mayBeMany = this.broker.connection.info?.cluster ?? this.settings.domain;
    const rooms = await this.#ensure(this.rooms, ["log", "part", "name", "cluster"], {
      allow_rollup_hdrs: true,
      discard: "new",
      num_replicas: replicas ?? (mayBeMany ? 3 : 1),
      max_bytes: maxBytes ?? -1,
    });
    const { max_age, max_msgs_per_subject, discard, max_bytes, num_replicas } = rooms.config;
    if (max_age > 0 || max_msgs_per_subject > 0 || discard !== "new") {
      throw storeFailed(
        `The NATS stream ${this.rooms.name} would drop old records. ` +
          'Give it no maximum age, no limit per subject, and the discard policy "new"',
      );
    }
    // A lower limit would make NATS drop the oldest records.
    if (maxBytes !== undefined && max_bytes > 0 && maxBytes > max_bytes) {
      await this.broker.manager.streams.update(this.rooms.name, { max_bytes: maxBytes });
    }
    const expiry = { max_age: nanos(lease), duplicate_window: nanos(lease) };
    const leases = await this.#ensure(this.leases, ["lease"], {
      ...expiry,
      max_msgs_per_subject: 1,
      num_replicas,
      max_bytes: max_bytes > 0 ? LEASE_BYTES : -1,
    });
    if (leases.config.max_age !== expiry.max_age) {
      if (leases.state.messages > 0) {
        throw storeFailed(
          `Cannot use a lease of ${lease} ms: the cluster's is ${
            leases.config.max_age / 1e6
          } ms. ` +
            "To change it, stop every node and wait that long",
        );
      }
      await this.broker.manager.streams.update(this.leases.name, expiry);
    }
    await this.space.measure();
    this.secret ??= await this.#makeSecret();
  }

  /** Throws if the rooms' stream was deleted, purged or made anew: each takes the secret with it. */
  async verify(): Promise<void> {
    const stored = await this.#storedSecret();
    this.lost = stored && toHex(stored) === toHex(this.secret!) ? undefined : this.#loss();
    if (this.lost) throw storeFailed(this.lost);
  }

  /** Throws unless there is a cluster. With a mistyped prefix, a backup would be an empty one. */
  async checkExists(): Promise<void> {
    const { name } = this.rooms;
    if (!await this.rooms.info()) {
      throw storeFailed(`NATS has no stream ${name}: check the prefix and the account`);
    }
    if (await this.#storedSecret()) return;
    throw storeFailed(`NATS has lost the rooms: the stream ${name} was emptied. Restore a backup`);
  }

  /** Whether a node or command runs, even one without a lease. This one counts once announced. */
  anyRunning(): Promise<boolean> {
    const { connection, timeout } = this.broker;
    return connection.request(this.subject("running"), "", { timeout })
      .then(() => true, () => false);
  }

  /** Tells nodes that start from now on that the cluster is not a new one. */
  announce(): void {
    this.broker.connection.subscribe(this.subject("running"), {
      callback: (error, question) => void (error || question.respond()),
    });
  }

  /** To a node that starts, a stream that was lost looks like a new cluster. Those that run know. */
  async #checkNotLost(): Promise<void> {
    if (await this.#storedSecret()) return;
    if (await this.anyRunning() && !await this.#storedSecret()) throw storeFailed(this.#loss());
  }

  #loss(): string {
    return `NATS has lost the rooms: the stream ${this.rooms.name} is gone, or was emptied, while ` +
      "nodes ran. Bring its files back, or stop every node and then restore a backup or start anew";
  }

  async #ensure(stream: Stream, kinds: Kind[], config: Partial<StreamConfig>): Promise<StreamInfo> {
    const { replicas } = this.settings;
    const info = await stream.info() ?? await stream.create({
      ...config,
      description: FORMAT,
      subjects: kinds.map((kind) => this.subject(kind, "*")),
      storage: "file",
    }, replicas === undefined);
    const { description = "", num_replicas } = info.config;
    if (description !== FORMAT) {
      throw storeFailed(
        `The NATS stream ${stream.name} holds ${quote(description)}, not ${quote(FORMAT)}. ` +
          "Use the version of propwire that made it, or another prefix",
      );
    }
    if (replicas !== undefined && replicas !== num_replicas) {
      throw storeFailed(
        `Cannot use ${replicas} replicas: the NATS stream ${stream.name} has ${num_replicas}. ` +
          "Change the stream with `nats stream edit`, or leave the option out",
      );
    }
    return info;
  }

  async #storedSecret(): Promise<Uint8Array | undefined> {
    try {
      return (await this.rooms.next(this.subject("cluster", "secret"), 1))?.data;
    } catch (error) {
      if (!hasCode(error, JetStreamApiCodes.StreamNotFound)) throw error;
    }
  }

  /** Nodes that start together may each offer one; the first that was stored counts. */
  async #makeSecret(): Promise<Uint8Array> {
    for (;;) {
      const first = await this.#storedSecret();
      if (first) return first;
      await this.rooms.put(this.subject("cluster", "secret"), systemPlatform.random(32));
    }
  }
}
