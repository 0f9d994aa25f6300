import type { Link } from "../../src/base/link.ts";
import type { Platform } from "../../src/base/platform.ts";
import { ASK_RUNTIME, EMPTY } from "../../src/transport/direct/descriptor.ts";
import { SocketLink } from "../../src/transport/sockets/socket_link.ts";

/** A simulated link as a socket, which a room can read at the tick. */
export class VirtualSocket extends SocketLink {
  /** How often input has woken the process. */
  wakeUps = 0;
  readonly #inner: Link;
  readonly #system: {
    muted: boolean;
    input: Uint8Array[];
    pulled: number;
    end?: { error?: Error };
  };

  constructor(inner: Link, platform: Platform) {
    const system = { muted: false, input: [] as Uint8Array[], pulled: 0, end: undefined };
    super(inner.address, {
      read(into) {
        let count = 0;
        while (system.input.length > 0 && count + system.input[0].length <= into.length) {
          into.set(system.input[0], count);
          count += system.input.shift()!.length;
        }
        system.pulled += count;
        return count || (system.end || system.input.length > 0 ? ASK_RUNTIME : EMPTY);
      },
      write: (bytes) => (inner.write(bytes), bytes.length),
      mute: (muted) => void (system.muted = muted),
      release() {},
    }, platform);
    this.#inner = inner;
    this.#system = system;
  }

  /** How many bytes were read directly, as at the tick. */
  get pulled(): number {
    return this.#system.pulled;
  }

  override get buffered(): number {
    return this.#inner.buffered;
  }

  protected get stops(): "at once" {
    return "at once";
  }

  protected override start(): void {
    this.#inner.receive({
      data: (bytes) => {
        this.#system.input.push(bytes);
        this.resume();
      },
      closed: (error) => {
        this.#system.end = { error };
        this.resume();
      },
    });
  }

  protected resume(): void {
    const system = this.#system;
    queueMicrotask(() => {
      for (; !system.muted && system.input.length > 0; this.wakeUps++) {
        this.took(system.input.shift()!);
      }
      if (!system.muted && system.end) this.finish(system.end.error);
    });
  }

  protected transmit(): void {
    throw new Error("The descriptor takes every write");
  }

  protected shutdown(): void {
    this.#inner.close();
  }

  protected release(): void {
    this.#inner.abort();
  }
}
