// A link over one stream of a QUIC connection or a WebTransport session, with copies beside it.
import { systemPlatform } from "../../base/platform.ts";
import { Copies } from "../copies/copies.ts";
import { StreamLink } from "../stream_link.ts";
import { nextTurn } from "../turn.ts";

/** A connection's datagrams. */
export interface Datagrams {
  /** Passes on those that arrive, and none before it returns. Called at most once. */
  listen(take: (datagram: Uint8Array) => void): void;
  send(datagram: Uint8Array): Promise<void>;
}

/** One stream, in both directions. */
export type Stream = ReadableWritablePair<Uint8Array, Uint8Array>;

// A read that finds input waiting resolves by microtask, ahead of every timer and other socket.
const BYTES_PER_TURN = 256 * 1024, DATAGRAMS_PER_TURN = 256;
/** Datagrams that the connection has not taken yet. More are dropped. */
const WAITING_DATAGRAMS = 16;

export function ignore(): void {}

/** Passes on what `read` gives, until it rejects or gives nothing. */
export async function readAll(
  read: () => Promise<Uint8Array | undefined>,
  take: (datagram: Uint8Array) => void,
): Promise<void> {
  for (let datagram, count = 1; (datagram = await read()); count++) {
    take(datagram);
    if (count % DATAGRAMS_PER_TURN === 0) await new Promise<void>(nextTurn);
  }
}

export class QuicLink extends StreamLink {
  readonly #reader: ReadableStreamDefaultReader<Uint8Array>;
  readonly #writer: WritableStreamDefaultWriter<Uint8Array>;
  readonly #datagrams: Datagrams | undefined;
  readonly #copies: Copies | undefined;
  readonly #free: () => void;
  #waiting = 0;
  #ended = false;

  /** `datagrams` is for a peer that knows copies. `free` closes the connection. */
  constructor(address: string, stream: Stream, datagrams: Datagrams | undefined, free: () => void) {
    super(address);
    this.#reader = stream.readable.getReader();
    this.#writer = stream.writable.getWriter();
    this.#datagrams = datagrams;
    this.#free = free;
    const sent = () => this.#waiting--;
    this.#copies = datagrams && new Copies((bytes) => this.arrived(bytes), (datagram) => {
      if (this.gone || this.#waiting >= WAITING_DATAGRAMS) return;
      this.#waiting++;
      datagrams.send(datagram).then(sent, sent);
    }, systemPlatform);
  }

  protected override start(): void {
    // A peer answers the end of our stream by closing the connection, which fails the read.
    this.#read().then(() => this.finish(), (error) => this.finish(this.#ended ? undefined : error));
    this.#datagrams?.listen((datagram) => this.gone || this.#copies!.datagram(datagram));
  }

  // A failed write is left to the reader, which fails too.
  protected transmit(bytes: Uint8Array): void {
    this.#writer.write(bytes).then(() => this.wrote(bytes.length), ignore);
    this.#copies?.wrote(bytes);
  }

  protected shutdown(): void {
    this.#ended = true;
    this.#writer.close().catch(ignore);
  }

  protected release(): void {
    this.#copies?.end();
    // The other order can crash a page in Chromium.
    this.#free();
    this.#writer.abort().catch(ignore);
  }

  async #read(): Promise<void> {
    for (let bytes, count = 0; (bytes = (await this.#reader.read()).value);) {
      if (this.#copies) this.#copies.stream(bytes);
      else this.arrived(bytes);
      if ((count += bytes.length) < BYTES_PER_TURN) continue;
      count = 0;
      await new Promise<void>(nextTurn);
    }
  }
}
