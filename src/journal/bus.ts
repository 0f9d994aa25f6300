// How the servers that share a store talk to each other. It is not public, so that it can change.

/** What a server does with what the others say. Everything travels as JSON. */
export interface BusListener {
  /** One sender's messages come in order, but some may be lost. */
  heard(from: string, message: unknown): void;
  asked(from: string, question: unknown): unknown;
}

export interface Bus {
  /** This server's id. */
  readonly node: string;
  listen(listener: BusListener): void;
  /** The ids of the other servers that may be alive. */
  others(): Promise<string[]>;
  /** Sends a message of any size to one server, or to all the others. Never throws. */
  send(message: unknown, to?: string): void;
  /** The answer comes after what that server sent before it. Rejects if none comes in time. */
  ask(node: string, question: unknown, timeout?: number): Promise<unknown>;
  /** The id of the server that should open a new room, if any takes rooms. */
  place(room: string): Promise<string | undefined>;
  /** The URL of the other server that matches for a prefix, or `undefined` if this one now does. */
  matchmaker(prefix: string): Promise<string | undefined>;
  /** Whether this server, and so no other, matches for a prefix at this moment. */
  matchesFor(prefix: string): boolean;
}

/** What the servers that share a store need for messages between rooms. */
export interface Exchange {
  /** It is not the lobbies' bus. */
  readonly bus: Bus;
  /** The id of the other server that has or is to open a room, or `undefined` if this one is. */
  locate(room: string): Promise<string | undefined>;
  /** A room is about to store an event. */
  noteUse(): void;
  /** Whether, since the last call, a server has gone that may have left events undelivered. */
  mayBeStranded(): Promise<boolean>;
  /** Pauses delivery on every server. The result ends that, and rejects if it has not held throughout. */
  pause(): Promise<() => Promise<void>>;
  paused(): Promise<boolean>;
}
