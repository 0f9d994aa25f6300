// A link over a TCP socket, which can be read at the tick. Waking the process for each small message
// costs more than handling it, so a link that has input tick after tick waits to be pulled. Hot path.
import { type Platform, soon } from "../../base/platform.ts";
import { ASK_RUNTIME, type Descriptor } from "../direct/descriptor.ts";
import { StreamLink } from "../stream_link.ts";

/** A link waits for pulls after this many in a row found input, and until this many found none. */
const BUSY_PULLS = 3;
const QUIET_PULLS = 4;

/** More than this at once is no player's input but a stream, which must not wait for ticks. */
export const BULK = 2 * 1024;

// Small reads share memory, since a buffer for each would cost more than the read.
const SMALL = 256;
const SLAB_BYTES = 8 * 1024;
let scratch: Uint8Array<ArrayBuffer> | undefined;
let memory = new ArrayBuffer(0), slab = new Uint8Array(memory), used = 0;

/** A copy of the first `count` bytes of `from`. */
function keep(from: Uint8Array, count: number): Uint8Array {
  if (count > SMALL) return from.slice(0, count);
  if (used + count > slab.length) {
    slab = new Uint8Array(memory = new ArrayBuffer(SLAB_BYTES));
    used = 0;
  }
  for (let i = 0; i < count; i++) slab[used + i] = from[i];
  used += count;
  return new Uint8Array(memory, used - count, count);
}

export abstract class SocketLink extends StreamLink {
  /**
   * What direct reads have found. It is delivered after them all, since each system call pushes the
   * receivers' code out of the processor's cache.
   */
  static #links: SocketLink[] = [];
  static #inputs: (Uint8Array | Error)[] = [];

  static #deliver(): void {
    const links = SocketLink.#links, inputs = SocketLink.#inputs;
    SocketLink.#links = [];
    SocketLink.#inputs = [];
    for (let i = 0; i < links.length; i++) {
      const input = inputs[i];
      if (input instanceof Uint8Array) links[i].arrived(input);
      else links[i].finish(input);
    }
  }

  /** If set, it is called once when what is buffered has gone, or never if the link fails first. */
  onDrained: (() => void) | undefined;
  protected readonly descriptor: Descriptor | undefined;
  /** `listening` for events, `parking` at the runtime's next read, or `parked` until a pull. */
  #state: "listening" | "parking" | "parked" = "listening";
  /** Whether input has come since the last pull. */
  #heard = false;
  #busyPulls = 0;
  #quietPulls = 0;

  constructor(address: string, descriptor: Descriptor | undefined, platform?: Platform) {
    super(address, platform);
    this.descriptor = descriptor;
  }

  /**
   * Has the runtime read again. Without a descriptor, that is also how a parked link is pulled: input
   * that waits is then delivered at once.
   */
  protected abstract resume(): void;
  /** When the runtime's reading can be stopped. */
  protected abstract get stops(): "at once" | "after a read" | "never";

  get direct(): boolean {
    return this.descriptor !== undefined;
  }

  pull(): boolean {
    if (!this.#pullable) return false;
    const heard = this.#heard;
    this.#heard = false;
    if (this.#state === "listening") {
      this.#busyPulls = heard ? this.#busyPulls + 1 : 0;
      if (this.#busyPulls < BUSY_PULLS) return heard;
      this.awaitPull();
    } else if ((this.#quietPulls = heard ? 0 : this.#quietPulls + 1) >= QUIET_PULLS) {
      this.#busyPulls = 0;
      this.stopPulling();
    }
    if (this.#state === "parked") this.#fetch();
    return true;
  }

  awaitPull(): void {
    if (this.#state !== "listening" || this.#busyPulls < BUSY_PULLS || !this.#pullable) return;
    this.#quietPulls = 0;
    this.#state = "parking";
    if (this.stops === "at once") this.#park();
  }

  get #pullable(): boolean {
    return this.stops !== "never" && this.open;
  }

  stopPulling(): void {
    const parked = this.#state === "parked";
    this.#state = "listening";
    if (!parked || this.gone) return;
    if (this.descriptor === undefined) return this.resume();
    // Not every system reports input that came while the socket was muted.
    this.descriptor.mute(false);
    this.#read();
    this.resume();
  }

  override close(): void {
    this.stopPulling();
    super.close();
  }

  /** Passes on what the runtime has read. Returns false if it is to read no more until `resume`. */
  protected took(bytes: Uint8Array): boolean {
    this.#heard = true;
    this.arrived(bytes);
    if (this.#state !== "parking" || this.gone) return true;
    if (bytes.length >= BULK) {
      this.#state = "listening";
      this.#busyPulls = 0;
      return true;
    }
    this.#park();
    return false;
  }

  protected override drained(): void {
    const { onDrained } = this;
    this.onDrained = undefined;
    onDrained?.();
  }

  /** The peer has stopped sending. That ends the link, unless the receiver keeps it for its output. */
  protected halfClosed(): void {
    const { receiver } = this;
    if (this.gone || !receiver?.ended || (!this.open && this.buffered === 0)) this.finish();
    else receiver.ended();
  }

  #park(): void {
    this.#state = "parked";
    this.descriptor?.mute(true);
  }

  #fetch(): void {
    if (this.descriptor === undefined) {
      this.#state = "parking";
      return this.resume();
    }
    const count = this.#read();
    if (count !== ASK_RUNTIME && count < BULK) return;
    this.#busyPulls = 0;
    this.stopPulling();
  }

  #read(): number {
    const buffer = scratch ??= new Uint8Array(64 * 1024);
    let count = 0, input: Uint8Array | Error;
    try {
      count = this.descriptor!.read(buffer);
      if (count <= 0) return count;
      this.#heard = true;
      input = keep(buffer, count);
    } catch (error) {
      input = error as Error;
    }
    if (SocketLink.#links.push(this) === 1) soon(SocketLink.#deliver);
    SocketLink.#inputs.push(input);
    return count;
  }

  /** With no write under way, the system first gets what it takes without waiting. */
  protected override send(bytes: Uint8Array): void {
    const count = super.buffered === 0 ? this.descriptor?.write(bytes) ?? 0 : 0;
    if (count === bytes.length) return;
    // The runtime is about to meet the failure, and the peer's last words must come before that.
    if (count === ASK_RUNTIME) this.stopPulling();
    super.send(count > 0 ? bytes.subarray(count) : bytes);
  }
}
