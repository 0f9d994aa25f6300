// One server's part in a cluster: the rooms that it holds, and where the others are.
import type { PropwireError } from "../base/errors.ts";
import { Reader } from "../base/reader.ts";
import { quote } from "../base/text.ts";
import { Backoff } from "../journal/backoff.ts";
import { storeFailed } from "../journal/failure.ts";
import type { RoomListing, SharedLog } from "../journal/store.ts";
import { NatsBus } from "./nodes/bus.ts";
import { decodeEntry, type StoredEntry } from "./logs/entry.ts";
import { Fence, Overtaken } from "./logs/fence.ts";
import { Formats } from "./logs/formats.ts";
import { NatsExchange } from "./nodes/exchange.ts";
import { Health } from "./nodes/health.ts";
import { readEntries, recordsAmong } from "./logs/history.ts";
import { keyOf, spelledBy } from "./nats/keys.ts";
import { IN_FLIGHT, mapBounded } from "./nats/concurrency.ts";
import type { Layout } from "./nats/layout.ts";
import { Lease, type LeaseRecord } from "./nodes/lease.ts";
import { type Claimed, damaged, NatsLog } from "./logs/log.ts";
import { Matchmakers } from "./nodes/matchmakers.ts";
import { COMMAND } from "./options.ts";
import { Peers } from "./nodes/peers.ts";
import { isFull } from "./nodes/space.ts";

const CLAIM_TRIES = 4;

interface How {
  /** Its records are not going to be read. */
  readonly unread?: true;
  /** The entry that has to be its last. */
  readonly head?: StoredEntry;
}

export class Node {
  readonly layout: Layout;
  readonly lease: Lease;
  readonly health: Health;
  readonly bus: NatsBus;
  readonly matchmakers: Matchmakers;
  readonly exchange: NatsExchange;
  readonly formats: Formats;
  draining = false;
  readonly #peers: Peers;
  /** The rooms that are being opened, open or being closed. */
  readonly #taken = new Set<string>();
  /** Those that are open in this term, each with its `lost`. */
  readonly #held = new Map<string, (error: PropwireError) => void>();
  #openings = 0;
  readonly #backoff = new Backoff((room) => this.#versionOf(room));

  constructor(layout: Layout, rooms: () => RoomListing[]) {
    this.layout = layout;
    this.lease = new Lease(layout, () => this.#loseAll());
    this.health = new Health(layout, this.lease);
    const serves = layout.settings.advertise !== COMMAND;
    const takesRooms = () => serves && !this.draining && this.lease.held;
    this.#peers = new Peers(layout, { node: this.lease.node, rooms, takesRooms });
    this.formats = new Formats({
      others: () => this.#peers.others(),
      of: (node) => this.#leaseOf(node),
    });
    this.matchmakers = new Matchmakers(this.lease, async (key) => {
      const taken = await this.#take(key);
      return typeof taken === "string" ? taken : taken.fence;
    }, async (key) =>
      await this.holder(await this.head(key)) ??
        (await this.insist(() => this.#peers.place(key)))?.url);
    this.bus = new NatsBus(layout, this.lease, this.#peers, this.matchmakers);
    this.exchange = new NatsExchange({
      layout,
      lease: this.lease,
      bus: new NatsBus(layout, this.lease, this.#peers, this.matchmakers, "remote-"),
      locate: (room) => this.#locate(room),
      leaseOf: (node) => this.#leaseOf(node),
      insist: (request) => this.insist(request),
      nodesChanged: () => this.formats.look(),
    });
  }

  /** As `route`, but it gives the node's id, and leaves every refusal to that node. */
  async #locate(room: string): Promise<string | undefined> {
    this.lease.check();
    if (this.#taken.has(room)) return undefined;
    const head = await this.head(await keyOf(room));
    if (await this.holder(head)) return head!.node;
    if (head?.node === this.lease.node && head.kind !== "release") return undefined;
    const node = await this.bus.place(room);
    return node === this.lease.node ? undefined : node;
  }

  #loseAll(): void {
    for (const [room, lost] of [...this.#held]) {
      this.#held.delete(room);
      lost(storeFailed(`Lost room ${quote(room)}: this node could not renew its lease in NATS`));
    }
  }

  /** A full account takes the lease away. Its rooms can still be listed, read and deleted. */
  insist<Result>(request: () => Promise<Result>): Promise<Result> {
    return this.layout.broker.insist(request, () => this.lease.starved || this.lease.check());
  }

  async head(key: string): Promise<StoredEntry | undefined> {
    const { layout } = this;
    const message = await this.insist(() => layout.rooms.last(layout.subject("log", key)));
    return message && decodeEntry(message);
  }

  /** The URL of the other node that wrote `head`, if it still has the room. */
  async holder(head: StoredEntry | undefined): Promise<string | undefined> {
    if (!head || head.kind === "release" || head.node === this.lease.node) return undefined;
    const lease = await this.#leaseOf(head.node);
    return !lease || lease.ended || lease.term > head.term ? undefined : lease.url;
  }

  async #leaseOf(node: string): Promise<LeaseRecord | undefined> {
    const { layout } = this;
    const message = await this.insist(() => layout.leases.last(layout.subject("lease", node)));
    return message && JSON.parse(new TextDecoder().decode(message.data));
  }

  /** The copy of a room's last record that its release bears, if it bears one. */
  async lastRecord(room: string): Promise<Uint8Array | undefined> {
    const head = await this.head(await keyOf(room));
    return head?.kind === "release" && head.tail.length > 0 ? head.tail : undefined;
  }

  /**
   * Whether a room that was found with no log once had one. Its name is written after its first
   * claim and removed before its last entry, so only a loss leaves the name alone: NATS's snapshot
   * of a stream in use, for one, may miss both a compacted record and the ones that it replaced.
   */
  async lostLog(key: string): Promise<boolean> {
    const { layout } = this;
    const name = await this.insist(() => layout.rooms.last(layout.subject("name", key)));
    return name !== undefined && await this.head(key) === undefined;
  }

  async has(room: string): Promise<boolean> {
    const key = await keyOf(room);
    const head = await this.head(key);
    return head ? head.count > 0 : await this.lostLog(key);
  }

  async route(room: string, forwarded: boolean): Promise<string | undefined> {
    this.lease.check();
    if (this.#held.has(room)) return undefined;
    const { advertise } = this.layout.settings;
    const key = await keyOf(room);
    const head = await this.head(key);
    const holder = await this.holder(head);
    if (holder === advertise) {
      throw storeFailed(
        `Room ${quote(room)} is held by another node that advertises ${advertise}. If that was ` +
          "this one before a restart, its lease will soon end; if not, give each node its own address",
      );
    }
    if (holder === COMMAND) throw storeFailed(`Room ${quote(room)} is being imported`);
    if (holder) return holder;
    // The others take the room to be here, and would send the client back.
    const mine = head?.node === this.lease.node && head.term === this.lease.term &&
      head.kind !== "release";
    const stays = forwarded || mine || this.#taken.has(room);
    const url = stays ? advertise : (await this.insist(() => this.#peers.place(key)))?.url;
    if (url !== undefined && url !== advertise) return url;
    await this.#checkTaking(room);
  }

  async #checkTaking(room: string): Promise<void> {
    if (this.draining) throw storeFailed(`Cannot open room ${quote(room)}: this node is closing`);
    await this.#backoff.check(room);
  }

  async open(room: string, lost: (error: PropwireError) => void): Promise<SharedLog> {
    await this.#checkTaking(room);
    return await this.#open(room, lost);
  }

  /** A room's records are of no use as they are. Never rejects. */
  async loadFailed(room: string, error: PropwireError): Promise<void> {
    if (isFull(error)) return;
    await this.#removeOldClaims(await keyOf(room)).catch(() => {});
    await this.#backoff.failed(room, error).catch(() => {});
  }

  /** Only a compaction would remove them otherwise, and a room that does not open has none. */
  async #removeOldClaims(key: string): Promise<void> {
    const { layout } = this, { rooms } = layout;
    const head = await this.head(key);
    const next = (seq: number) => rooms.next(layout.subject("log", key), seq);
    const entries = await readEntries(next, head?.seq ?? 0);
    // Claims after the last release may be those by which rivals are finding each other out.
    const released = entries.findLastIndex(({ kind }) => kind === "release");
    for (const { kind, seq, count } of entries.slice(0, Math.max(released, 0))) {
      const isRecord = kind === "append" || kind === "replace";
      if (!isRecord && count <= entries[released].count) await rooms.remove(seq);
    }
  }

  async #versionOf(room: string): Promise<string> {
    const { layout } = this;
    const key = await keyOf(room);
    // A room that was deleted and written again may have the same count, but has a new name message.
    const name = await this.insist(() => layout.rooms.last(layout.subject("name", key)));
    return `${name?.seq} ${(await this.head(key))?.count}`;
  }

  /** It claims the room first, so that no node can be writing to it, if there is space for that. */
  async deleteRoom(room: string): Promise<void> {
    // Even a claim that fits would lead to a rollup, which 2.9 does not give back to the account.
    const full = this.lease.starved || this.layout.space.refused;
    try {
      if (!full) {
        return await (await this.#open(room, () => {}, { unread: true })).delete();
      }
    } catch (error) {
      if (!isFull(error)) throw error;
    }
    await this.deleteUnclaimed(room);
  }

  /** Oldest first, so a node that claims the room meanwhile finds it whole or damaged, never short. */
  async deleteUnclaimed(room: string): Promise<void> {
    const { layout } = this, { rooms } = layout;
    const key = await keyOf(room);
    const last = (kind: "part" | "name") =>
      this.insist(() => rooms.last(layout.subject(kind, key)));
    const [part, name] = await Promise.all([last("part"), last("name")]);
    const head = await this.head(key);
    const inUse = () => storeFailed(`Cannot delete room ${quote(room)}: it is open`);
    if (await this.holder(head) || this.#taken.has(room)) throw inUse();
    for (const [kind, end] of [["log", head], ["part", part], ["name", name]] as const) {
      if (end) await this.insist(() => rooms.removeUpTo(layout.subject(kind, key), end.seq));
    }
    if (await this.head(key)) throw inUse();
  }

  /** The log of a room, for deleting or releasing, unless it was written to after `head`. */
  async openUnchanged(room: string, head: StoredEntry): Promise<NatsLog | undefined> {
    if (this.#taken.has(room)) return undefined;
    try {
      return await this.#open(room, () => {}, { unread: true, head });
    } catch (error) {
      if (!(error instanceof Overtaken)) throw error;
    }
  }

  async #open(room: string, lost: (error: PropwireError) => void, how: How = {}): Promise<NatsLog> {
    if (this.#taken.has(room)) {
      throw storeFailed(`Cannot open room ${quote(room)}: it is open already`);
    }
    this.#taken.add(room);
    try {
      const { term } = this.lease;
      const claimed = await this.#claim(room, how);
      this.lease.check(term);
      this.#held.set(room, lost);
      return new NatsLog(this.layout, claimed, {
        wrote: (error) => this.health.wrote(error),
        closing: () => this.#held.delete(room),
        closed: () => this.#taken.delete(room),
      });
    } catch (error) {
      this.#taken.delete(room);
      throw error;
    }
  }

  async #claim(room: string, { unread, head }: How): Promise<Claimed> {
    const key = await keyOf(room);
    const taken = await this.#take(key, head, unread ? undefined : room);
    if (typeof taken === "string") {
      throw storeFailed(`Cannot open room ${quote(room)}: it is open on ${taken}`);
    }
    // A damaged room can be deleted. Its last entry has the count, which a release keeps.
    const records = recordsAmong(taken.entries) ?? (unread && taken.entries.slice(-1));
    if (records) return { room, key, fence: taken.fence, records };
    // Kept, it would pass for open, and no command could delete it.
    await taken.fence.write("release", taken.entries.at(-1)!.count).catch(() => {});
    throw await this.#damaged(room);
  }

  async #damaged(room: string): Promise<PropwireError> {
    const error = damaged(room);
    await this.loadFailed(room, error);
    return error;
  }

  /** Claims the log with a key, or gives the URL of the other node that has it. `room` is its name if it is going to be read. */
  async #take(
    key: string,
    only?: StoredEntry,
    room?: string,
  ): Promise<{ fence: Fence; entries: StoredEntry[] } | string> {
    const fence = new Fence(this.layout, this.lease, key, ++this.#openings);
    if (only) return { fence, entries: await fence.claim(only) };
    for (let tries = 1;; tries++) {
      const head = await this.head(key);
      const holder = await this.holder(head);
      if (holder) return holder;
      if (!head && room !== undefined) {
        // Ahead of the claim, after which the room would pass for a new one.
        const [lost] = await Promise.all([
          this.lostLog(key),
          this.insist(() => this.layout.verify()),
        ]);
        if (lost) throw await this.#damaged(room);
      }
      try {
        return { fence, entries: await fence.claim(head) };
      } catch (error) {
        if (!(error instanceof Overtaken) || tries === CLAIM_TRIES) throw error;
      }
    }
  }

  async rooms(): Promise<RoomListing[]> {
    const { layout } = this;
    const [keys, open] = await Promise.all([
      this.insist(() => layout.rooms.keys(layout.subject("name"))),
      this.insist(() => this.#peers.rooms()),
    ]);
    const members = new Map<string, number>();
    await mapBounded(keys, IN_FLIGHT, async (key) => {
      const name = spelledBy(key) ??
        (await this.insist(() => layout.rooms.last(layout.subject("name", key))))?.data;
      if (name) members.set(new Reader(name).utf8(name.length), 0);
    });
    // An emptied stream would pass for a cluster without rooms, and its backup for a whole one.
    await this.insist(() => layout.verify());
    for (const room of open) members.set(room.name, room.members);
    return [...members.keys()].sort().map((name) => ({ name, members: members.get(name)! }));
  }
}
