// The link: the ordered stream of bytes that every transport provides.

/** Hears what arrives on a {@linkcode Link}. No method may throw. */
export interface LinkReceiver {
  /** The next bytes, split anywhere. They are the receiver's to keep, but not to change. */
  data(bytes: Uint8Array): void;
  /**
   * The other side has stopped sending, and may still be reading. Without this method, or on a
   * transport that cannot tell, that ends the link.
   */
  ended?(): void;
  /** The link is gone, whichever side ended it. Called exactly once, and last. */
  closed(error?: Error): void;
}

/**
 * An ordered duplex stream of bytes: all that rooms and clients know about a network.
 *
 * No method throws, and none calls the receiver before it returns.
 */
export interface Link {
  /** The other side's host address, without a port; `"local"` within one process. */
  readonly address: string;
  /** Bytes given to `write` that the system has not taken yet. */
  readonly buffered: number;
  /**
   * Starts delivery; nothing that arrived earlier is lost. A later call hands the link to another
   * receiver, which gets everything from then on.
   */
  receive(receiver: LinkReceiver): void;
  /**
   * Sends `bytes`, in one system call if it can. The link may keep them and never changes them, so
   * one array can go to many links. Ignored once the link is closing. With `headroom`, the `HEADROOM`
   * bytes before them in their buffer are free for a header that depends on nothing but their length.
   */
  write(bytes: Uint8Array, headroom?: boolean): void;
  /**
   * For a receiver that works in ticks: call it before each, and what has arrived is delivered within
   * one turn of the event loop. A link that is busy then stops waking the process, and waits for the
   * next call. Returns whether it wants that call; if not, there need be none until more has come.
   */
  pull?(): boolean;
  /** Whether `pull` reads by itself, and so delivers in a microtask. */
  readonly direct?: boolean;
  /** Delivers input as it comes again, until the next `pull`. */
  stopPulling?(): void;
  /** Undoes `stopPulling` if the link was busy before it. A `pull` has to follow. */
  awaitPull?(): void;
  /**
   * Delivers what was written, then ends the link. Input is discarded from here on. `closed` follows
   * when the other side has ended too, or once it has taken nothing for `CLOSE_GRACE` ms, and within
   * `CLOSE_DEADLINE` ms in any case.
   */
  close(): void;
  /** Ends the link at once, discarding what is buffered. */
  abort(): void;
}

/** Opens a link to one server. Rejects with the signal's reason if it is aborted. */
export type Dial = (signal: AbortSignal) => Promise<Link>;

/** Enough for the header of a WebSocket message. */
export const HEADROOM = 4;

/** How long a closing link waits for a peer that takes nothing, in ms. */
export const CLOSE_GRACE = 1000;

/** The longest that a link may take to close, in ms. */
export const CLOSE_DEADLINE = 10_000;
