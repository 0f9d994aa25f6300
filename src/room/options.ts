// What each option of a room must be.
import {
  A_BOOLEAN,
  A_DURATION,
  A_FUNCTION,
  A_STRING,
  AN_OBJECT,
  type Rule,
} from "../base/options.ts";
import { SOME_ACTIONS } from "../prediction/contract.ts";
import { A_RELAY } from "./inbound/relay.ts";
import { isInterest } from "./interest/options.ts";
import { A_LISTING } from "./members/listing.ts";
import type { RoomOptions } from "./types.ts";

export const ROOM_OPTIONS: Record<keyof RoomOptions, Rule> = {
  schema: AN_OBJECT,
  writes: [
    '"none", "owner", "anyone" or a function',
    (writes) =>
      typeof writes === "function" || ["none", "owner", "anyone"].includes(writes as string),
  ],
  actions: SOME_ACTIONS,
  relay: A_RELAY,
  tickRate: [
    "a number from 0 to 1000",
    (rate) => typeof rate === "number" && rate >= 0 && rate <= 1000,
  ],
  maxClients: [
    "an integer of 0 or more",
    (most) => (Number.isInteger(most) || most === Infinity) && (most as number) >= 0,
  ],
  listing: A_LISTING,
  identity: A_FUNCTION,
  timeout: A_DURATION,
  closeWhenEmpty: [
    "a number of milliseconds, 0 or more",
    (ms) => typeof ms === "number" && ms >= 0,
  ],
  poll: A_BOOLEAN,
  interest: ["the result of grid()", isInterest],
  tags: A_FUNCTION,
  partition: A_STRING,
  roster: A_BOOLEAN,
  history: AN_OBJECT,
  spectators: AN_OBJECT,
  migrate: A_FUNCTION,
};
