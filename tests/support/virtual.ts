import { Buffer } from "node:buffer";
import type { Link } from "../../src/base/link.ts";
import { VirtualClock } from "../../src/testing/virtual_clock.ts";
import {
  linkEnds,
  type PairOptions as LinkOptions,
  type VirtualLink,
} from "../../src/testing/virtual_link.ts";
import { VirtualSocket } from "./virtual_socket.ts";

export interface PairOptions extends LinkOptions {
  /** Whether the server's end is a `VirtualSocket`. */
  socket?: boolean;
}

/** `up` is from the client to the server. */
export type Direction = "up" | "down";

/** Both ends of a simulated link, and the ways it can go wrong. */
export interface VirtualPair {
  readonly client: Link;
  readonly server: Link;
  /** Loses what is under way; both ends hear `closed` with an error. */
  cut(): void;
  /** Cuts once `bytes` more have been delivered in `direction`; with 0, ahead of the next byte. */
  cutAfter(direction: Direction, bytes: number): void;
  /** From now on nothing is delivered, not even a close, and neither end is told. */
  silence(): void;
  /** Holds later writes back. They count in the writer's `buffered`. */
  stall(direction: Direction): void;
  /** Lets stalled writes go. */
  release(direction: Direction): void;
  /** Every byte written so far, delivered or not. */
  recorded(direction: Direction): Uint8Array;
  /** The number of writes so far. */
  writes(direction: Direction): number;
  /** The network's count of `writes` just before the byte at `offset` in `recorded` was written. */
  writtenAt(direction: Direction, offset: number): number;
}

/** The clock of `/testing`, with links that record their bytes and can fail in every way. */
export class VirtualNetwork extends VirtualClock {
  /** The writes so far on all links: a clock that orders what happens within one instant. */
  writes = 0;

  /** A new link. */
  pair(options: PairOptions = {}): VirtualPair {
    const { client, server } = linkEnds(this, options);
    const from = { up: client, down: server };
    const record = (link: VirtualLink) => {
      // `moments` has, for each write, how many the network had seen before it.
      const written: Uint8Array[] = [], moments: number[] = [];
      link.onWrite = (bytes) => {
        written.push(bytes);
        moments.push(this.writes++);
      };
      return { written, moments };
    };
    const tapes = { up: record(client), down: record(server) };
    return {
      client,
      server: options.socket ? new VirtualSocket(server, this.platform) : server,
      cut: () => client.cut(),
      cutAfter: (direction, bytes) => void (from[direction].allowance = bytes),
      silence: () => void (client.silent = server.silent = true),
      stall: (direction) => void (from[direction].stalled = true),
      release(direction) {
        from[direction].stalled = false;
        from[direction].flush();
      },
      recorded: (direction) => new Uint8Array(Buffer.concat(tapes[direction].written)),
      writes: (direction) => tapes[direction].written.length,
      writtenAt(direction, offset) {
        const { written, moments } = tapes[direction];
        return moments[written.findIndex(({ length }) => (offset -= length) < 0)];
      },
    };
  }
}
