// The client's end of a WebSocket, as a link.
import { messageOf, PropwireError, protocolError } from "../../base/errors.ts";
import type { Dial, Link } from "../../base/link.ts";
import { abortable } from "../abortable.ts";
import type { Address } from "../address.ts";
import { BaseLink } from "../base_link.ts";
import { dialFailure, lacksPermission } from "../failures.ts";

/** The size of the messages sent. A peer hears only whole ones, and must not take us for silent. */
export const PIECE_BYTES = 32 * 1024;

// A closing link looks every DRAIN_POLL ms for its backlog to fall below SMALL_BACKLOG bytes.
const SMALL_BACKLOG = 64 * 1024;
const DRAIN_POLL = 10;

const NOT_OPENED = "no server, one without web(), or one whose origins and hosts refuse this page";

class WebSocketLink extends BaseLink {
  readonly #socket: WebSocket;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(socket: WebSocket, hostname: string) {
    super(hostname);
    this.#socket = socket;
    socket.onmessage = ({ data }) => {
      if (typeof data === "string") {
        this.finish(protocolError("The server sent text over WebSocket: is it a propwire server?"));
      } else if (data.byteLength > 0) this.arrived(new Uint8Array(data));
    };
    socket.onerror = (event) => this.finish(errorOf(event));
    socket.onclose = ({ wasClean, code }) => {
      this.finish(wasClean ? undefined : new Error(`The WebSocket broke with code ${code}`));
    };
  }

  get buffered(): number {
    return this.gone ? 0 : this.#socket.bufferedAmount;
  }

  protected send(bytes: Uint8Array): void {
    if (this.#socket.readyState !== this.#socket.OPEN) return;
    for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
      this.#socket.send(bytes.subarray(start, start + PIECE_BYTES) as Uint8Array<ArrayBuffer>);
    }
  }

  // Deno stops counting `bufferedAmount` at `close`, which would hide a slow peer's progress.
  protected end(): void {
    if (this.buffered < SMALL_BACKLOG) this.#socket.close(1000);
    else this.#timer = setTimeout(() => this.end(), DRAIN_POLL);
  }

  // A WebSocket cannot be dropped, only closed and forgotten.
  protected release(): void {
    clearTimeout(this.#timer);
    this.#socket.onmessage = null;
    this.#socket.close(1000);
  }
}

/** Dials `ws://` and `wss://`. `open` makes the socket, for a runtime that has more options. */
export function dialWebSocket(
  address: Address,
  open: (url: string) => WebSocket = (url) => new WebSocket(url),
): Dial {
  const unsupported = (reason: string, cause?: unknown) =>
    new PropwireError("unsupported", `Cannot connect to ${address.href}: ${reason}`, { cause });
  return (signal) =>
    abortable<Link>(signal, ({ resolve, reject }) => {
      let socket: WebSocket;
      try {
        socket = open(address.href);
      } catch (error) {
        // A browser throws here for ws:// on an https:// page, and its message says so.
        if (!lacksPermission(error)) throw unsupported(messageOf(error), error);
        throw dialFailure(address, error);
      }
      socket.binaryType = "arraybuffer";
      socket.onopen = () => resolve(new WebSocketLink(socket, address.hostname));
      socket.onerror = socket.onclose = (event: Event) => {
        reject(dialFailure(address, errorOf(event, NOT_OPENED)));
      };
      return () => socket.close();
    });
}

// Browsers keep the cause from scripts.
function errorOf(event: Event, guess = "The WebSocket failed"): Error {
  return new Error((event as ErrorEvent).message || guess);
}
