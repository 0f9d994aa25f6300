// The checked options that all of a server's parts and rooms have in common.
import type { Host } from "../room/environment.ts";

export type Settings =
  & Pick<
    Host,
    | "platform"
    | "limits"
    | "heartbeat"
    | "timeout"
    | "logger"
    | "tickGrids"
    | "debts"
    | "readAtTick"
    | "warn"
    | "clustered"
  >
  & {
    /** The rooms that are always open. */
    readonly keep: readonly string[];
  };
