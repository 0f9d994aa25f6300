// Reading and writing a socket's descriptor directly, past the runtime's event loop.

/** What `read` gives when nothing waits. */
export const EMPTY = 0;
/** What `read` and `write` give for the end of input, or a trouble that the runtime will also meet. */
export const ASK_RUNTIME = -1;

/** One socket's descriptor. Once the socket is closed it touches nothing, as its number is reused. */
export interface Descriptor {
  /**
   * Takes waiting input, and returns how much. Only while muted. Throws if the link has failed,
   * which the system tells only once.
   */
  read(into: Uint8Array<ArrayBuffer>): number;
  /** Returns how much the system took, without waiting for it to have room. */
  write(bytes: Uint8Array): number;
  /** While muted, input does not wake the process. */
  mute(muted: boolean): void;
  /** The socket is being closed. */
  release(): void;
}

/** Gives the descriptor of a `Deno.TcpConn` or a socket of `node:net`, if it can be had. */
export type DescriptorOf = (socket: object) => Descriptor | undefined;
