// Keeps all of a server's rooms and members together within `limits.serverBytes`.
//
// Once rooms hold half of it, clients can add only to small rooms, and those can take another
// quarter. So the last quarter is always there for members' queues, and for newcomers.
import { PropwireError } from "../../base/errors.ts";
import type { Limits } from "../../base/limits.ts";
import type { MemoryAccount } from "../../room/environment.ts";
import type { Holder, RoomMemory } from "../../room/memory.ts";
import type { SendQueue } from "../../room/outbound/send_queue.ts";
import { TemporaryRefusal } from "../admission/refusal.ts";

/** All is counted anew whenever one part in this many of the bound may have been added. */
const STEPS = 64;

/** The most of V8's heap limit that is for new objects, and so can hold nothing that lasts. */
const YOUNG_BYTES = 192 * 2 ** 20;

/** About half of what the engine lets the heap hold; 1 GiB on a runtime that does not tell. */
export function defaultServerBytes(): number {
  const { process } = globalThis as { process?: { getBuiltinModule?(name: string): unknown } };
  const v8 = process?.getBuiltinModule?.("node:v8") as
    | { getHeapStatistics(): { heap_size_limit: number } }
    | undefined;
  // Bun has no such limit, and reports one that follows what it uses now.
  const heap = "Bun" in globalThis ? undefined : v8?.getHeapStatistics().heap_size_limit;
  if (heap === undefined) return 2 ** 30;
  return Math.floor(Math.max(heap - YOUNG_BYTES, heap / 2) / 2);
}

const sum = (all: readonly { bytes: number }[]) => all.reduce((sum, { bytes }) => sum + bytes, 0);

/** Adds to each holder its link's output. An array that several links hold is divided among them. */
function addOutput(holders: readonly Holder[]): void {
  const sharers = new Map<Uint8Array, number>();
  for (const { sendQueue } of holders) {
    for (const bytes of sendQueue?.largeWrites ?? []) {
      sharers.set(bytes, (sharers.get(bytes) ?? 0) + 1);
    }
  }
  for (const holder of holders) {
    let own = holder.sendQueue?.queuedBytes ?? 0;
    for (const bytes of holder.sendQueue?.largeWrites ?? []) {
      own -= bytes.length;
      holder.bytes += bytes.length / sharers.get(bytes)!;
    }
    holder.bytes += Math.max(0, own);
  }
}

/** A room, or what a server keeps besides, such as a broadcast that is fetched from another. */
type Held = Pick<RoomMemory, "bytes"> & Partial<Pick<RoomMemory, "holders">>;

interface Rooms {
  roomMemories(): RoomMemory[];
  /** Starts to close idle rooms, until those that are closing hold `bytes`. Returns what they hold. */
  closeIdle(bytes: number): number;
}

export class ServerMemory implements MemoryAccount {
  readonly #bound: number;
  /** Up to this size, clients can always add to a room. */
  readonly #smallRoom: number;
  readonly #hosted: Rooms;
  readonly #others = new Set<Held>();
  readonly #closing = new Set<SendQueue>();
  /** What rooms and members held when they were last counted, and what may have come since. */
  #rooms = 0;
  #members = 0;
  #grown = 0;
  #due = false;

  constructor({ serverBytes, rooms }: Limits, hosted: Rooms) {
    this.#bound = serverBytes!;
    this.#smallRoom = serverBytes! / 4 / Math.min(rooms, 1e9);
    this.#hosted = hosted;
  }

  get #full(): string {
    return `limits.serverBytes is ${this.#bound}`;
  }

  get #held(): Held[] {
    return [...this.#hosted.roomMemories(), ...this.#others];
  }

  include(held: Held): () => void {
    this.#others.add(held);
    return () => this.#others.delete(held);
  }

  /** What all rooms and members hold now. */
  get bytes(): number {
    this.#count();
    return Math.round(this.#rooms + this.#members);
  }

  grew(bytes: number): void {
    if ((this.#grown += bytes) < this.#bound / STEPS || this.#due) return;
    this.#due = true;
    // Not at once: this is called in the midst of a tick or a message.
    queueMicrotask(() => this.settle());
  }

  settle(): void {
    if (!this.#due) return;
    this.#due = false;
    this.#shed();
  }

  closing(link: SendQueue): void {
    this.#closing.add(link);
    link.framed.gone.then(() => this.#closing.delete(link));
  }

  /** What members may hold. They are not to blame for what the program has put in its rooms. */
  get #most(): number {
    return Math.max(this.#bound - this.#rooms, this.#bound / 4);
  }

  // Up to half of what they may hold, and always a little, so that nobody can keep others out.
  get spare(): number {
    if (this.#members + this.#grown > this.#most / 4) this.#count();
    return Math.max(this.#most / 2 - this.#members, this.#bound / 256);
  }

  get nearLimit(): boolean {
    return this.#rooms + this.#grown > this.#bound / 2;
  }

  shortage(roomBytes: number, growth: number): string | undefined {
    const most = this.#bound / 2 - growth;
    if (roomBytes + growth <= this.#smallRoom || this.#rooms + this.#grown <= most) {
      return undefined;
    }
    if (this.#countRooms() <= most) return undefined;
    return `the server's rooms may hold only half of its memory: ${this.#full}`;
  }

  /** Throws the refusal for a newcomer, if the server is beyond its bound. */
  checkNewcomer(): void {
    if (sum(this.#held) + this.#members + this.#grown <= this.#bound) return;
    if (this.bytes - this.#relieve() <= this.#bound) return;
    throw new PropwireError("limit-exceeded", `The server is short of memory: ${this.#full}`);
  }

  /** Throws the refusal for a stored room, if those that are open take all there is. */
  checkLoad(): void {
    if (this.#countRooms() - this.#relieve() <= this.#bound) return;
    throw new TemporaryRefusal("limit-exceeded", `The server is short of memory: ${this.#full}`);
  }

  #countRooms(): number {
    return this.#rooms = sum(this.#held);
  }

  #count(): Holder[] {
    const holders = this.#held.flatMap((memory) => memory.holders?.() ?? []);
    for (const sendQueue of this.#closing) {
      holders.push({
        bytes: sendQueue.framed.splitter.pending,
        sendQueue,
        evict: () => sendQueue.framed.abort(),
      });
    }
    addOutput(holders);
    this.#countRooms();
    this.#members = sum(holders);
    return holders;
  }

  /** Closes idle rooms, well before those in use would go short. Returns what is about to be freed. */
  #relieve(): number {
    const excess = this.#rooms - this.#bound * 3 / 8;
    return excess > 0 ? this.#hosted.closeIdle(excess) : 0;
  }

  /** Closes the members that hold most, until the rest fit. */
  #shed(): void {
    const holders = this.#count(), most = this.#most;
    this.#relieve();
    this.#grown = 0;
    if (this.#members <= most) return;
    for (const { bytes, evict } of holders.sort((a, b) => b.bytes - a.bytes)) {
      evict(`The server is short of memory, and this client held most: ${this.#full}`);
      if ((this.#members -= bytes) <= most) break;
    }
    // What they shared now falls to the others.
    this.#grown = this.#bound / STEPS;
  }
}
