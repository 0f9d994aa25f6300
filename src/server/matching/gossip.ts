// Keeps the listings of a cluster's servers alike. Each tells the others what changes in its own
// rooms, in numbered reports, and one that finds a gap asks for everything.
import type { Platform } from "../../base/platform.ts";
import type { Bus } from "../../journal/bus.ts";
import type { FinalClose } from "../../room/storage/types.ts";
import { startInterval } from "../../room/time/interval.ts";
import type { Listings, Summary } from "./listings.ts";

/** The time between two reports, in ms. One without news says that its sender lives. */
const BEAT = 250;
/** A server that has been silent for this long is asked, and forgotten unless it answers in time. */
const SILENCE = 500;
const PROBE_TIME = 1500;

interface Report {
  readonly number: number;
  /** Says that `rooms` has all of the sender's. */
  readonly whole?: true;
  readonly rooms: readonly Summary[];
  readonly gone: readonly string[];
  /** A room that is being forgotten, so that the store cannot tell its absent members why. */
  readonly ended?: [name: string, ending: FinalClose];
  /** Whether an identity has a seat in any of its rooms. */
  readonly identifies: boolean;
  /** Its sender has closed its rooms, and says no more. */
  readonly last?: true;
}

interface Peer {
  /** Of the last report that was applied. */
  number: number;
  heardAt: number;
  identifies: boolean;
  /** Whether it ever did. One that closes its rooms says that it does no longer. */
  identified?: boolean;
  probing: boolean;
  /** Each fails a question that it has yet to answer. */
  readonly waits: Set<(error: Error) => void>;
}

interface Parts {
  readonly bus: Bus;
  readonly platform: Platform;
  readonly listings: Listings;
  identifies(): boolean;
  /** Hears what another server has passed to `tellEnding`. */
  ended(name: string, ending: FinalClose): void;
  /** Another server has closed or gone silent, and may have left seats in the store. */
  lost(): void;
  /** Answers what another server has passed to `ask`. */
  answer(question: unknown): unknown;
}

export class Gossip {
  readonly #parts: Parts;
  readonly #peers = new Map<string, Peer>();
  /** This server's listed rooms. Those in `Listings` may be hidden by a claim from elsewhere. */
  readonly #own = new Map<string, Summary>();
  readonly #news = new Set<string>();
  #number = 0;
  #identified = false;
  #stop: (() => void) | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Resolves once it has the rooms of every server that answers. */
  async start(): Promise<void> {
    const { bus, platform } = this.#parts;
    bus.listen({
      heard: (from, report) => this.#heard(from, report as Report),
      asked: (from, question) => this.#asked(from, question),
    });
    this.#stop = startInterval(platform, BEAT, () => this.#beat());
    await Promise.all((await bus.others()).map((node) => this.#probe(node)));
  }

  stop(): void {
    this.#stop?.();
    this.#stop = undefined;
    this.#report();
    for (const node of this.#peers.keys()) this.#forget(node);
  }

  /** The other servers on which an identity may have a seat. */
  identifying(): string[] {
    return [...this.#peers].filter(([, peer]) => peer.identifies).map(([node]) => node);
  }

  /** One of this server's rooms has changed, or is listed no longer. */
  note(name: string, summary: Summary | undefined): void {
    if (summary === undefined) this.#own.delete(name);
    else this.#own.set(name, summary);
    this.#news.add(name);
  }

  /** At once, since a member who is away may dial any server at any moment. */
  tellEnding(name: string, ending: FinalClose): void {
    this.#report([name, ending]);
  }

  /** By the time of the answer, the listings show what the question did. */
  async ask(node: string, question: unknown, timeout?: number): Promise<unknown> {
    const { waits } = this.#peer(node);
    let resolve!: (answer: unknown) => void, reject!: (error: unknown) => void;
    const promise = new Promise((...settle) => [resolve, reject] = settle);
    waits.add(reject);
    this.#parts.bus.ask(node, { question }, timeout).then(resolve, reject);
    try {
      return await promise;
    } catch (error) {
      // Its next report brings its rooms back.
      this.#forget(node);
      throw error;
    } finally {
      waits.delete(reject);
    }
  }

  async #asked(from: string, asked: unknown): Promise<unknown> {
    const { bus, answer, identifies } = this.#parts;
    const { question } = asked as { question?: unknown };
    const result = question === undefined ? undefined : await answer(question);
    if (this.#news.size > 0 || this.#identified !== identifies()) this.#report();
    if (question !== undefined) return result;
    const rooms = [...this.#own.values()];
    const number = this.#number;
    bus.send(
      { number, whole: true, rooms, gone: [], identifies: identifies() } satisfies Report,
      from,
    );
  }

  #report(ended?: Report["ended"]): void {
    const names = [...this.#news];
    this.#news.clear();
    this.#parts.bus.send(
      {
        number: ++this.#number,
        rooms: names.flatMap((name) => this.#own.get(name) ?? []),
        gone: names.filter((name) => !this.#own.has(name)),
        ended,
        last: this.#stop === undefined || undefined,
        identifies: this.#identified = this.#parts.identifies(),
      } satisfies Report,
    );
  }

  #beat(): void {
    this.#report();
    const now = this.#parts.platform.now();
    for (const [node, { heardAt }] of this.#peers) if (now - heardAt > SILENCE) this.#probe(node);
  }

  #peer(node: string): Peer {
    let peer = this.#peers.get(node);
    if (peer === undefined) {
      const heardAt = this.#parts.platform.now();
      peer = { number: NaN, heardAt, identifies: false, probing: false, waits: new Set() };
      this.#peers.set(node, peer);
    }
    return peer;
  }

  #heard(node: string, report: Report): void {
    if (this.#stop === undefined) return;
    const { listings, platform } = this.#parts;
    const peer = this.#peer(node);
    peer.heardAt = platform.now();
    peer.identifies = report.identifies;
    peer.identified ||= report.identifies;
    if (report.ended) this.#parts.ended(...report.ended);
    if (report.whole) this.#sweep(node, new Set(report.rooms.map(({ name }) => name)));
    for (const name of report.gone) listings.delete(name, node);
    for (const room of report.rooms) listings.set({ ...room, node });
    if (report.last) this.#forget(node);
    else if (report.whole || report.number === peer.number + 1) peer.number = report.number;
    else this.#probe(node);
  }

  /** Asks a server for all its rooms. Never rejects. */
  async #probe(node: string): Promise<void> {
    const peer = this.#peer(node);
    if (peer.probing) return;
    peer.probing = true;
    await this.#parts.bus.ask(node, {}, PROBE_TIME).catch(() => this.#forget(node));
    peer.probing = false;
  }

  #forget(node: string): void {
    for (const fail of this.#peers.get(node)?.waits ?? []) fail(new Error("it has gone silent"));
    if (this.#peers.get(node)?.identified && this.#stop !== undefined) this.#parts.lost();
    this.#peers.delete(node);
    this.#sweep(node, new Set());
  }

  #sweep(node: string, kept: ReadonlySet<string>): void {
    const { listings } = this.#parts;
    for (const { name } of listings.all()) if (!kept.has(name)) listings.delete(name, node);
  }
}
