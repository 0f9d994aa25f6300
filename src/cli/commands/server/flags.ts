// The flags of the `server` command.
import { quote } from "../../../base/text.ts";
import { DEFAULT_PORT, isLoopback } from "../../../transport/address.ts";
import { UsageError } from "../../output/errors.ts";
import {
  DURATION,
  integer,
  list,
  oneOf,
  SWITCH,
  text,
  type Values,
} from "../../arguments/flags.ts";
import { ADMIN_PASSWORD, PASSWORD } from "../../shared/join_flags.ts";
import { checkStoreFlags, NATS_FLAGS } from "../../shared/store_flags.ts";
import { LEVELS } from "./log.ts";

const A_DAY = 86_400_000;

/** The flags of the ready server. */
export const SERVER_FLAGS = {
  port: {
    ...integer(0, 65535),
    standard: DEFAULT_PORT,
    variable: "PORT",
    help: "The port; 0 picks a free one",
  },
  host: {
    ...text("ADDRESS"),
    standard: "127.0.0.1",
    help: "Where to listen; 0.0.0.0 is everywhere",
  },
  open: { ...SWITCH, help: "Listen beyond this machine without a password" },
  password: { ...PASSWORD, help: "What every client must know" },
  "admin-password": { ...ADMIN_PASSWORD, help: "What an administrator must know" },
  schema: { ...text("FILE"), help: "The schema of every room, as JSON" },
  load: { ...text("FILE"), help: "The first objects of the room at the bare URL, as JSON" },
  writes: {
    ...oneOf("none", "owner", "anyone"),
    placeholder: "WHO",
    standard: "anyone",
    help: "Who may write: none, owner or anyone",
  },
  "tick-rate": { ...integer(1, 1000), standard: 30, help: "Ticks a second" },
  "max-clients": { ...integer(1, 1_000_000), help: "The most members in one room" },
  lobby: { ...SWITCH, help: "Match clients to rooms, and list those at /lobby" },
  spectators: { ...SWITCH, help: "Let clients watch any room without a seat in it" },
  record: { ...text("DIR"), help: "Record every room, private values too, in this folder" },
  "record-bytes": {
    ...integer(2 ** 16, Number.MAX_SAFE_INTEGER),
    help: "With --record: the most that the recordings there may take; by default 10 GB",
  },
  timeout: {
    ...integer(100, A_DAY, "MS"),
    standard: 60_000,
    help: "How long a member may be silent or away",
  },
  "server-bytes": {
    ...integer(2 ** 20, Number.MAX_SAFE_INTEGER),
    help: "The most memory for rooms and members; by default half the heap's limit",
  },
  data: { ...text("FILE"), help: "Keep the rooms in this SQLite file" },
  expire: { ...DURATION, help: "Delete stored rooms that are not opened for this long, as 30d" },
  nats: { ...list("URL"), help: "Keep the rooms on NATS, as one node of a cluster" },
  advertise: { ...text("URL"), help: "With --nats: where other nodes reach this one" },
  "peer-ca": { ...text("FILE"), help: "With --nats: the PEM authority behind tls:// nodes" },
  ...NATS_FLAGS,
  cert: { ...text("FILE"), help: "Encrypt with the certificate in this PEM file" },
  key: { ...text("FILE"), help: "With --cert: its private key" },
  quic: { ...SWITCH, help: "With --cert: also serve quic:// on the same port number" },
  "web-transport": { ...SWITCH, help: "With --quic: let pages of any site dial quic:// too" },
  base: { ...text("PATH"), help: "The path under which browsers see it, such as /game" },
  "allow-origin": { ...list("URL"), help: "Other sites whose pages may connect" },
  "allow-host": { ...list("NAME"), help: "Domain names by which browsers reach it without TLS" },
  "trust-proxy": { ...list("ADDRESS"), help: "Proxies whose X-Forwarded-For names the client" },
  "log-level": {
    ...oneOf(...LEVELS),
    placeholder: "LEVEL",
    standard: "info",
    help: "error, warn, info or debug",
  },
  "log-file": { ...text("FILE"), help: "Append the log here, in place of standard error" },
};

/** What was given for them. */
export type ServerFlags = Values<typeof SERVER_FLAGS>;

const NEEDS: readonly (readonly [keyof ServerFlags, keyof ServerFlags])[] = [
  ["cert", "key"],
  ["key", "cert"],
  ["quic", "cert"],
  ["web-transport", "quic"],
  ["nats", "advertise"],
  ["advertise", "nats"],
  ["peer-ca", "nats"],
  ["record-bytes", "record"],
];

/** Throws for flags that do not go together. */
export function checkServerFlags(flags: ServerFlags): void {
  const { host, password } = flags;
  for (const [flag, needed] of NEEDS) {
    if (flags[flag] !== undefined && flags[needed] === undefined) {
      const usage = `--${needed} ${SERVER_FLAGS[needed].placeholder ?? ""}`.trim();
      throw new UsageError(`--${flag} needs ${usage} too`);
    }
  }
  checkStoreFlags(flags);
  if (flags.expire !== undefined && (flags.data ?? flags.nats) === undefined) {
    throw new UsageError("--expire needs a store: give --data or --nats too");
  }
  const secure = flags.cert !== undefined;
  if (flags.advertise !== undefined && /^tls:/i.test(flags.advertise) !== secure) {
    throw new UsageError(
      secure
        ? "With --cert the port takes only TLS, so --advertise needs tls://"
        : "Without --cert the port takes no TLS, so --advertise needs tcp://",
    );
  }
  if (password !== undefined && password === flags["admin-password"]) {
    throw new UsageError("The admin password must differ from the one that every client knows");
  }
  if (/\/|^[^:]*:\d*$/.test(host)) {
    throw new UsageError(`--host expects an address alone, received ${quote(host)}. See --port`);
  }
  if (!isLoopback(host) && password === undefined && !flags.open) {
    throw new UsageError(
      `Anyone who can reach ${quote(host)} could join: give --password or set ` +
        `${PASSWORD.variable}, or give --open to allow that`,
    );
  }
}
