// A link over a TCP socket of Deno's.
import type { Descriptor } from "../direct/descriptor.ts";
import { SocketLink } from "./socket_link.ts";
import { nextTurn } from "../turn.ts";

// A waiting read holds its buffer, so a link has a large one only while its reads are large.
const SMALL = 2 * 1024;
const LARGE = 64 * 1024;
const MOST_SPARES = 16;
const spares: Uint8Array[] = [];

// V8 keeps a tiny copy on its heap, and has to move it off for the first `subarray`. So reads of up
// to TINY bytes are given away where they lie, and the small buffer has SLACK bytes to move along.
const TINY = 64;
const SLACK = 384;

// A read that finds bytes waiting resolves by microtask, ahead of every timer and other socket.
const FULL_READS_PER_TURN = 4;

export class DenoLink extends SocketLink {
  readonly #conn: Deno.TcpConn;
  #memory = new ArrayBuffer(SLACK + SMALL);
  /** How much of that has been given away. */
  #given = 0;
  #small = new Uint8Array(this.#memory, 0, SMALL);
  #buffer: Uint8Array = this.#small;
  #fullReads = 0;
  #reading = true;

  constructor(conn: Deno.TcpConn, descriptor?: Descriptor) {
    super(conn.remoteAddr.hostname, descriptor);
    this.#conn = conn;
    try {
      conn.setNoDelay(true);
    } catch {
      // Some systems refuse this on a socket that was already reset. The first read reports that.
    }
  }

  protected override start(): void {
    this.#read();
  }

  protected get stops(): "after a read" | "never" {
    return this.#reading ? "after a read" : "never";
  }

  protected resume(): void {
    this.#read();
  }

  protected transmit(bytes: Uint8Array): void {
    this.#conn.write(bytes).then(this.wrote, this.#outputOver);
  }

  protected shutdown(): void {
    this.#conn.closeWrite().then(this.#outputOver, this.#outputOver);
  }

  protected release(): void {
    this.descriptor?.release();
    this.#conn.close();
  }

  readonly #read = (): void => {
    if (!this.gone) this.#conn.read(this.#buffer).then(this.#got, this.#failed);
  };

  readonly #failed = (error: Error): void => this.finish(error);

  // While there is one, the last read ends the link, after the peer's last words have been delivered.
  readonly #outputOver = (): void => {
    if (!this.#reading) this.finish();
  };

  readonly #got = (count: number | null): void => {
    if (count === null) {
      this.#reading = false;
      return this.halfClosed();
    }
    const buffer = this.#buffer;
    const small = buffer === this.#small;
    const bytes = small && count <= TINY ? this.#giveAway(count) : buffer.slice(0, count);
    if (small) {
      if (count === SMALL) this.#buffer = spares.pop() ?? new Uint8Array(LARGE);
    } else if (count < SMALL) {
      if (spares.length < MOST_SPARES) spares.push(buffer);
      this.#buffer = this.#small;
    }
    if (!this.took(bytes)) return;
    if (count === buffer.length && ++this.#fullReads % FULL_READS_PER_TURN === 0) {
      nextTurn(this.#read);
    } else this.#read();
  };

  /** The start of the small buffer, which moves on past it. */
  #giveAway(count: number): Uint8Array {
    const bytes = new Uint8Array(this.#memory, this.#given, count);
    if ((this.#given += count) > SLACK) {
      this.#memory = new ArrayBuffer(SLACK + SMALL);
      this.#given = 0;
    }
    this.#buffer = this.#small = new Uint8Array(this.#memory, this.#given, SMALL);
    return bytes;
  }
}
