// What a room's parts take from outside: the server's clock, limits and log. It holds no part.
import { clockOf } from "../base/clock.ts";
import type { Report } from "../base/handlers.ts";
import type { Limits } from "../base/limits.ts";
import { defaultLogger, type Logger } from "../base/logger.ts";
import type { Platform } from "../base/platform.ts";
import { quote } from "../base/text.ts";
import type { SendQueue } from "./outbound/send_queue.ts";
import { RemotePort } from "./remote/port.ts";
import type { TickGrids } from "./time/tick_grid.ts";

/** A server's account of `limits.serverBytes`, as its rooms see it. */
export interface MemoryAccount {
  /** A room or a member may hold this much more than it did. */
  grew(bytes: number): void;
  /** Closes members now if too much is held. Only between messages, and outside ticks. */
  settle(): void;
  /** A link has lost its member, and holds what it holds until it is gone. */
  closing(link: SendQueue): void;
  /** Counts what no open room holds, until the function returned is called. */
  include(held: { readonly bytes: number }): () => void;
  /** How much more members may be sent at once. */
  readonly spare: number;
  /** False if every room surely has space for a small write. */
  readonly nearLimit: boolean;
  /** Why clients may not add `growth` to a room that holds `roomBytes`, if they may not. */
  shortage(roomBytes: number, growth: number): string | undefined;
}

/** For how many ms the members of all rooms still had to wait when their links ended. */
export interface DebtAccount {
  add(address: string, wait: number): void;
  /** What is left of that for a new member. Only the first waits, since it may be a stranger. */
  take(address: string): number;
}

/** What a server lends to a room while it serves it. */
export interface Host {
  /** The room's name there. */
  readonly name: string;
  readonly platform: Platform;
  readonly limits: Limits;
  readonly heartbeat: number;
  readonly timeout: number;
  readonly logger: Logger;
  /** Whether other servers share its store, and so may pass clients on or take the room over. */
  readonly clustered: boolean;
  readonly tickGrids: TickGrids;
  readonly debts: DebtAccount;
  /** Whether busy links may be read at the tick. */
  readonly readAtTick: boolean;
  readonly memory: MemoryAccount;
  /** Warns that the program may be losing or showing data. Without a logger of its own, that is printed. */
  warn(line: string): void;
  /** The last member has left. */
  emptied(): void;
  /** The program closes the room for good. */
  end(message: string, forget: boolean): Promise<void>;
  /** An administrator stops the server. */
  stop(): void;
}

/** Actions and steps never yield, so whatever runs while this is above 0 was called by one. */
let actingRooms = 0;

/** Throws inside an action or a step of any room. */
export function checkNotActing(action: string): void {
  if (actingRooms === 0) return;
  throw new TypeError(
    `Cannot ${action} inside an action or a step, which clients run too and may undo: ` +
      "send from a handler or a listener",
  );
}

export class Environment {
  /** The server, while one serves the room. */
  host: Host | undefined;
  /** Set while the room closes: what has not been handled by then is left to its client. */
  halted = false;
  /** The last date that was read without a server. A test server's time goes on from there. */
  unservedDate: number | undefined;
  logger: Logger = defaultLogger;
  readonly report: Report;
  /** Messages to and from other rooms. */
  readonly remote: RemotePort = new RemotePort();
  #acting = false;
  #datedAt = NaN;
  #dateOffset = 0;

  constructor(report: Report) {
    this.report = report;
  }

  /** Set while an action or a step runs, when the model shows writes that may yet be undone. */
  get acting(): boolean {
    return this.#acting;
  }

  set acting(acting: boolean) {
    if (acting !== this.#acting) actingRooms += acting ? 1 : -1;
    this.#acting = acting;
  }

  /** The server's steady clock, in ms; 0 without a server. */
  now(): number {
    return this.host?.platform.now() ?? 0;
  }

  /** `room.now`: ms since 1970. */
  date(): number {
    const date = clockOf(this.host?.platform)();
    if (this.host === undefined) this.unservedDate = date;
    return date;
  }

  /** Warns of a mistake in the program that must not go unseen. */
  warn(text: string): void {
    if (this.host === undefined) return this.logger.warn?.(text);
    this.host.warn(`propwire: in the room ${quote(this.host.name)}, ${text}`);
  }

  /** As `date`, for a caller that has just read `now`. Calls within a ms read the date only once. */
  dateAt(now: number): number {
    if (!(Math.abs(now - this.#datedAt) < 1)) {
      this.#dateOffset = this.date() - (this.#datedAt = this.now());
    }
    return now + this.#dateOffset;
  }

  /** Logs a line about a member, or about the room itself. */
  log(level: "debug" | "info" | "warn", member: number | undefined, text: string): void {
    const name = this.host?.name;
    const subject = [name && `room ${quote(name)}`, member && `member ${member}`].filter(Boolean);
    this.logger[level]?.(subject.length > 0 ? `${subject.join(", ")}: ${text}` : text);
  }
}
