// What all listeners share: their interface, and the bounds on unfinished handshakes.
import type { Link } from "../base/link.ts";
import { systemPlatform } from "../base/platform.ts";
import type { DescriptorOf } from "./direct/descriptor.ts";

/** A port that accepts links. */
export interface Listener {
  /** The address that it is bound to. */
  readonly hostname: string;
  /** The port that it is bound to; never 0. */
  readonly port: number;
  /** Stops accepting and ends unfinished handshakes. Accepted links stay open. */
  close(): Promise<void>;
}

/** Where to listen. */
export interface Port {
  /** The address to bind. */
  readonly hostname: string;
  /** The port to bind; 0 picks a free one. */
  readonly port: number;
  /** With it, TCP links read and write their sockets directly. */
  readonly descriptorOf?: DescriptorOf;
}

/** Where to listen, and what an unfinished TLS or QUIC handshake may cost. */
export interface PortOptions extends Port {
  /** Time to finish a handshake, in ms. */
  readonly handshakeTimeout: number;
  /** Unfinished handshakes at once. One more ends the oldest. */
  readonly handshakes: number;
}

/** Room for a crowd that dials at once. The system lowers it to its own maximum. */
export const BACKLOG = 16_384;

/** The unfinished handshakes of one listener, bounded in number and in time. */
export class Handshakes {
  readonly #drops = new Set<() => void>();
  readonly #options: PortOptions;

  constructor(options: PortOptions) {
    this.#options = options;
  }

  /**
   * Counts a handshake, and calls `end` if it has to go. The function returned stops the count, and
   * says whether the handshake was still counted.
   */
  begin(end: () => void): () => boolean {
    // The oldest goes, so that peers who connect and say nothing cannot lock others out.
    if (this.#drops.size >= this.#options.handshakes) this.#drops.values().next().value?.();
    const done = () => {
      cancel();
      return this.#drops.delete(drop);
    };
    const drop = () => {
      done();
      end();
    };
    const cancel = systemPlatform.after(this.#options.handshakeTimeout, drop);
    this.#drops.add(drop);
    return done;
  }

  endAll(): void {
    for (const drop of this.#drops) drop();
  }
}

/** `accept`, made safe for an accept loop: if it throws, that costs only the one link. */
export function guarded(
  accept: (link: Link) => void,
  report: (error: unknown) => void,
): (link: Link) => void {
  return (link) => {
    try {
      accept(link);
    } catch (error) {
      link.abort();
      report(error);
    }
  };
}
