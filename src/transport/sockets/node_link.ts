// Sockets of `node:net` and `node:tls` as links.
import type { Socket } from "node:net";
import type { Descriptor } from "../direct/descriptor.ts";
import { SocketLink } from "./socket_link.ts";

/** A Buffer's bytes as a mere Uint8Array, whose `slice` copies as the code above a link expects. */
export function plainBytes({ buffer, byteOffset, length }: Uint8Array): Uint8Array {
  return new Uint8Array(buffer, byteOffset, length);
}

/**
 * A link over a connected socket of `node:net` or `node:tls`. Give it a receiver at once: on Deno, a
 * TLS socket that nobody reads buffers its input without bound.
 */
export class NodeLink extends SocketLink {
  readonly #socket: Socket;
  #writing = 0;

  constructor(
    socket: Socket,
    address: string = socket.remoteAddress ?? "unknown",
    descriptor?: Descriptor,
  ) {
    super(address, descriptor);
    this.#socket = socket;
    socket.setNoDelay(true);
    socket.on("error", (error) => this.finish(error));
    // With TLS the end may come with the first bytes, which the receiver has to hear before it.
    socket.on("end", () => queueMicrotask(() => this.halfClosed()));
    socket.on("close", () => this.finish());
  }

  protected override start(): void {
    this.#socket.on("data", this.#got);
    this.#socket.resume();
  }

  // Pausing a stream does not stop its reading, and so gains nothing.
  protected get stops(): "at once" | "never" {
    return this.descriptor ? "at once" : "never";
  }

  // Muting the descriptor is what stops the runtime here, and unmuting what starts it.
  protected resume(): void {}

  protected transmit(bytes: Uint8Array): void {
    this.#writing = bytes.length;
    this.#socket.write(bytes, this.#written);
  }

  protected shutdown(): void {
    this.#socket.end();
  }

  protected release(): void {
    this.descriptor?.release();
    this.#socket.destroy();
  }

  readonly #got = (chunk: Uint8Array): void => void this.took(plainBytes(chunk));

  readonly #written = (error?: Error | null): void => {
    if (!error) this.wrote(this.#writing);
  };
}
