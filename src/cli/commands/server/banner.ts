// What the `server` command prints at its start.
import type { Server } from "../../../server/types.ts";
import { isLoopback } from "../../../transport/address.ts";
import { invocation } from "../../shared/runtime.ts";
import { DEFAULT_URL, PASSWORD } from "../../shared/join_flags.ts";
import type { ServerFlags } from "./flags.ts";
import { columns, counted } from "../../output/terminal.ts";
import { VERSION } from "../../version.ts";

function storage({ data, nats, advertise, load }: ServerFlags, stored: readonly string[]): string {
  if (nats !== undefined) return `on NATS, as the node ${advertise}`;
  if (data === undefined) return "in memory only (--data FILE keeps them)";
  const unused = load !== undefined && stored.includes("") ? `, so ${load} was not loaded` : "";
  return `in ${data}, which holds ${counted(stored.length, "room")}${unused}`;
}

/** What the ready server prints once it listens. `stored` names the rooms in its file. */
export function banner(
  { url }: Server,
  flags: ServerFlags,
  inspector: boolean,
  stored: readonly string[],
): string[] {
  const { host, password, cert, quic, writes } = flags;
  const as = (scheme: string) => url.replace(/^\w+/, scheme);
  const base = flags.base?.replace(/\/$/, "") ?? "";
  const secure = cert === undefined ? "" : "s";
  const where = isLoopback(host) ? "on this machine" : `who can reach ${host}`;
  const argument = url.includes("[") ? `"${url}"` : url;
  const target = url === DEFAULT_URL ? "" : ` ${argument}`;
  return [
    `propwire ${VERSION} is listening on ${url}`,
    ...columns([
      ["WebSocket", as(`ws${secure}`) + base],
      ...quic ? [["QUIC", as("quic") + (flags["web-transport"] ? ", also for browsers" : "")]] : [],
      [
        "Inspector",
        inspector ? `${as(`http${secure}`)}${base}/inspector/` : "off (needs --admin-password)",
      ],
      ["Clients", `anyone ${where}${password === undefined ? "" : ", with the password"}`],
      ["Rooms", storage(flags, stored)],
      ...flags.spectators ? [["Spectators", "may watch any room"]] : [],
      ...flags.record ? [["Recordings", `in ${flags.record}`]] : [],
      ...flags.lobby ? [["Lobby", `${url}/lobby`]] : [],
    ]),
    "",
    `Try, in other terminals${password === undefined ? "" : ` with ${PASSWORD.variable} set`}:`,
    `  ${invocation("watch")}${target}`,
    ...writes === "anyone" && flags.schema === undefined
      ? [`  ${invocation("set")}${target} orc hp 10`, `  ${invocation("demo")} ${argument}`]
      : [],
    "Ctrl-C stops the server.",
  ];
}
