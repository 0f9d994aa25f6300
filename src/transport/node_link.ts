import type { Socket } from "node:net";
import { StreamLink } from "./stream_link.ts";

/**
 * A link over a connected socket of `node:net` or `node:tls`. Give it a receiver at once: on Deno, a
 * TLS socket that nobody reads buffers its input without bound.
 */
export class NodeLink extends StreamLink {
  readonly #socket: Socket;
  #writing = 0;

  constructor(socket: Socket, address: string = socket.remoteAddress ?? "unknown") {
    super(address);
    this.#socket = socket;
    socket.setNoDelay(true);
    socket.on("error", (error) => this.finish(error));
    socket.on("end", () => this.finish());
    socket.on("close", () => this.finish());
  }

  protected override start(): void {
    this.#socket.on("data", this.#got);
    this.#socket.resume();
  }

  protected transmit(bytes: Uint8Array): void {
    this.#writing = bytes.length;
    this.#socket.write(bytes, this.#written);
  }

  protected shutdown(): void {
    this.#socket.end();
  }

  protected release(): void {
    this.#socket.destroy();
  }

  // A Buffer's `slice` does not copy, which would surprise code written for Uint8Array.
  readonly #got = (chunk: Uint8Array): void => {
    this.arrived(new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length));
  };

  readonly #written = (error?: Error | null): void => {
    if (!error) this.wrote(this.#writing);
  };
}
