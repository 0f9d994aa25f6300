import { type AddressInfo, connect, createServer, type Socket } from "node:net";

/** A TCP relay on loopback: a load balancer, or a network that a test can break. */
export class Relay {
  port = 0;
  /** While set, bytes in that direction wait in the relay. */
  readonly holding = { up: false, down: false };
  readonly #held: [to: Socket, bytes: Uint8Array][] = [];
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer((socket) => this.#join(socket));
  readonly #targets: number[];
  readonly #allowed = { up: Infinity, down: Infinity };
  #turn = 0;
  #out = false;

  /** Connections go to each of `targets` in turn. */
  constructor(...targets: number[]) {
    this.#targets = targets;
  }

  async start(): Promise<this> {
    await new Promise<void>((resolve) => this.#server.listen(0, "127.0.0.1", resolve));
    this.port = (this.#server.address() as AddressInfo).port;
    return this;
  }

  #join(near: Socket): void {
    if (this.#out) return void near.destroy();
    const far = connect(this.#targets[this.#turn++ % this.#targets.length], "127.0.0.1");
    for (const [from, to, way] of [[near, far, "up"], [far, near, "down"]] as const) {
      this.#sockets.add(from.setNoDelay(true));
      from.on("data", (bytes: Uint8Array) => {
        if ((this.#allowed[way] -= bytes.length) < 0) this.holding[way] = true;
        if (this.holding[way]) this.#held.push([to, bytes]);
        else to.write(bytes);
      });
      from.on("error", () => {});
      from.on("close", () => {
        this.#sockets.delete(from);
        if (!this.holding[way]) to.end();
      });
    }
  }

  /** Starts to hold one direction once that many more bytes have passed. */
  holdAfter(way: "up" | "down", bytes: number): void {
    this.#allowed[way] = bytes;
  }

  /** Whether `text` is among the bytes that wait. */
  holds(text: string): boolean {
    return this.#held.some(([, bytes]) => new TextDecoder().decode(bytes).includes(text));
  }

  /** Delivers what waits, late. */
  release(): void {
    this.holding.up = this.holding.down = false;
    this.#allowed.up = this.#allowed.down = Infinity;
    for (const [to, bytes] of this.#held.splice(0)) to.write(bytes);
  }

  /** Breaks every connection, losing what waits. New ones work. */
  cut(): void {
    this.#held.length = 0;
    this.release();
    for (const socket of this.#sockets) socket.destroy();
  }

  /** Breaks every connection, and each new one until `endOutage`. */
  beginOutage(): void {
    this.#out = true;
    this.cut();
  }

  endOutage(): void {
    this.#out = false;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.cut();
    await new Promise((resolve) => this.#server.close(resolve));
  }
}
