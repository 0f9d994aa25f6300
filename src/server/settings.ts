// The checked options that all of a server's parts and rooms have in common.
import type { Host } from "../room/environment.ts";

export interface Settings
  extends Pick<Host, "platform" | "limits" | "heartbeat" | "timeout" | "logger" | "clustered"> {
  /** Warns that the program may be losing data. Without a logger of its own, that is printed. */
  warn(line: string): void;
}
