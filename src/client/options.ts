// Checks the options of `connect`.
import * as rules from "../base/options.ts";
import { isText } from "../base/text.ts";
import { SOME_ACTIONS } from "../prediction/contract.ts";
import { A_MATCH } from "../wire/handshake/match.ts";
import type { ConnectOptions, Simulation } from "./types.ts";

const A_DELAY: rules.Rule = [
  "a number of milliseconds from 0 to 60,000",
  (ms) => typeof ms === "number" && ms >= 0 && ms <= 60_000,
];

const SOME_TEXT: rules.Rule = [
  "well-formed text of at most 65,536 characters",
  (text) => isText(text) && text.length <= 65536,
];

function isHashes(hashes: unknown): boolean {
  const list = [hashes].flat();
  return list.length > 0 &&
    list.every((hash) => isText(hash) && /^[\da-f]{2}(:?[\da-f]{2}){31}$/i.test(hash));
}

const OPTIONS: Record<keyof ConnectOptions, rules.Rule> = {
  schema: rules.AN_OBJECT,
  actions: SOME_ACTIONS,
  match: A_MATCH,
  party: rules.AN_OBJECT,
  onQueue: rules.A_FUNCTION,
  remember: [
    "true, or an object with getItem, setItem and removeItem",
    (storage) =>
      storage === true ||
      ["getItem", "setItem", "removeItem"].every((name) =>
        typeof Object(storage)[name] === "function"
      ),
  ],
  name: SOME_TEXT,
  password: rules.A_STRING,
  adminPassword: rules.A_STRING,
  token: SOME_TEXT,
  insecure: rules.A_BOOLEAN,
  timeout: rules.A_DURATION,
  signal: rules.A_SIGNAL,
  reconnect: rules.A_BOOLEAN,
  poll: rules.A_BOOLEAN,
  simulate: rules.AN_OBJECT,
  tls: rules.AN_OBJECT,
  logger: rules.A_LOGGER,
};

export function checkSimulation(simulation: Simulation): void {
  rules.checkOptions("simulate", simulation, {
    delay: A_DELAY,
    jitter: A_DELAY,
    bandwidth: ["at least 100 bytes a second", (rate) => typeof rate === "number" && rate >= 100],
  });
}

export function checkConnectOptions(options: ConnectOptions): void {
  rules.checkOptions("connect", options, OPTIONS, options?.party && ["match"]);
  checkSimulation(options.simulate ?? {});
  rules.checkOptions("tls", options.tls ?? {}, {
    ca: ["PEM text, or a list of such", (ca) => [ca].flat().every(isText)],
    hashes: ["a SHA-256 fingerprint of 64 hexadecimal digits, or a list of such", isHashes],
  });
}
