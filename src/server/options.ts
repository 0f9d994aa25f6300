// Checks the options of `serve`, and makes settings of them.
import { resolveLimits } from "../base/limits.ts";
import { defaultLogger } from "../base/logger.ts";
import * as rules from "../base/options.ts";
import type { Platform } from "../base/platform.ts";
import { isText } from "../base/text.ts";
import type { SharedStore } from "../journal/store.ts";
import { TickGrids } from "../room/time/tick_grid.ts";
import { afterMicrotasks } from "../transport/direct/after_microtasks.ts";
import { nextTurn } from "../transport/turn.ts";
import { SILENT_HEARTBEATS } from "../wire/flow.ts";
import { floodproof, rationed } from "./log.ts";
import { defaultServerBytes } from "./rooms/memory.ts";
import { Debts } from "./admission/debts.ts";
import type { Settings } from "./settings.ts";
import { sites } from "./site.ts";
import type { Certificate, ServeOptions, Web } from "./types.ts";

const A_PASSWORD: rules.Rule = [
  "a string that is not empty",
  (text) => typeof text === "string" && text !== "",
];

function isCertificate(value: unknown): boolean {
  const { cert, key } = (value ?? {}) as Partial<Certificate>;
  return typeof cert === "string" && typeof key === "string";
}

const OPTIONS: Record<keyof ServeOptions, rules.Rule> = {
  port: [
    "an integer from 0 to 65535",
    (port) => Number.isInteger(port) && (port as number) >= 0 && (port as number) <= 65535,
  ],
  hostname: rules.A_STRING,
  listen: rules.A_BOOLEAN,
  password: A_PASSWORD,
  adminPassword: A_PASSWORD,
  authenticate: rules.A_FUNCTION,
  tls: ["{ cert, key } as PEM text", isCertificate],
  web: ["the result of web()", (web) => sites.has(web as Web)],
  quic: [
    "true, or { cert, key } as PEM text",
    (quic) => typeof quic === "boolean" || isCertificate(quic),
  ],
  webTransport: rules.A_BOOLEAN,
  store: [
    "a store, such as sqliteStore(path)",
    (store) => typeof (store as { open?: unknown } | null)?.open === "function",
  ],
  expire: ["at least 1,000 ms", (ms) => typeof ms === "number" && ms >= 1000],
  keep: ["a list of rooms' names", (names) => Array.isArray(names) && names.every(isText)],
  lobby: [
    "true, or { name, pick, queues }",
    (lobby) => typeof lobby === "boolean" || rules.AN_OBJECT[1](lobby),
  ],
  heartbeat: ["from 1 ms to a day", (ms) => typeof ms === "number" && ms >= 1 && ms <= 86_400_000],
  timeout: ["at least 1 ms", (ms) => typeof ms === "number" && ms >= 1],
  readAtTick: rules.A_BOOLEAN,
  limits: rules.AN_OBJECT,
  logger: rules.A_LOGGER,
};

/** Checks the options, and fills in the defaults. */
export function settingsOf(options: ServeOptions, platform: Platform): Settings {
  rules.checkOptions("serve", options, OPTIONS);
  const { heartbeat = 2000, timeout = 60_000, logger = defaultLogger, password } = options;
  const { serverBytes = defaultServerBytes() } = options.limits ?? {};
  const limits = resolveLimits({ ...options.limits, serverBytes });
  if (typeof options.lobby === "object") {
    rules.checkOptions("serve's lobby", options.lobby, {
      name: [
        `a room's name of at most ${limits.idLength} characters`,
        (name) => isText(name) && name.length <= limits.idLength,
      ],
      pick: rules.A_FUNCTION,
      queues: rules.AN_OBJECT,
    });
  }
  const ofPort = (["port", "hostname", "tls", "quic"] as const).find((name) => options[name]);
  if (options.listen === false && ofPort) {
    throw new TypeError(`serve expected no ${ofPort} with listen: false, which opens no port`);
  }
  if ((options.expire ?? Infinity) < Infinity && options.store?.expireRoom === undefined) {
    const lack = options.store ? "the store to have an expireRoom method" : "a store";
    throw new TypeError(`serve expected ${lack}, since it was given expire`);
  }
  if (options.webTransport && !options.quic) {
    throw new TypeError(
      "serve expected quic with webTransport, which uses its port and certificate",
    );
  }
  if (options.quic === true && options.tls === undefined) {
    throw new TypeError(
      "serve expected quic to be { cert, key }, since there is no tls to take them from",
    );
  }
  if (password !== undefined && password === options.adminPassword) {
    throw new TypeError(
      "serve expected adminPassword to differ from password, which every client knows",
    );
  }
  return {
    platform,
    limits,
    keep: [...options.keep ?? []],
    heartbeat: Math.min(heartbeat, timeout / SILENT_HEARTBEATS),
    timeout,
    tickGrids: new TickGrids(platform, { nextTurn, afterMicrotasks }),
    debts: new Debts(platform),
    readAtTick: options.readAtTick ?? true,
    clustered: (options.store as SharedStore | undefined)?.route !== undefined,
    logger: floodproof(logger, platform),
    warn: rationed(
      (line) => options.logger ? logger.warn?.(line) : console.warn("%s", line),
      platform,
    ),
  };
}
