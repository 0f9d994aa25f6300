import type { Limits } from "../base/limits.ts";
import type { Logger } from "../base/logger.ts";
import type { Platform } from "../base/platform.ts";

/** What a server lends to a room while it serves it. */
export interface Host {
  /** The room's name there. */
  readonly name: string;
  readonly platform: Platform;
  readonly limits: Limits;
  readonly heartbeat: number;
  readonly timeout: number;
  readonly logger: Logger;
  /** The last member has left. */
  emptied(): void;
  /** An administrator stops the server. */
  stop(): void;
}
