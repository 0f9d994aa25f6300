// Finds the command that was typed, runs it, and ends the process with its outcome.
import process from "node:process";
import { messageOf } from "../base/errors.ts";
import { quote } from "../base/text.ts";
import type { Command } from "./arguments/command.ts";
import { explain, UsageError } from "./output/errors.ts";
import { columns, note, print } from "./output/terminal.ts";
import { codeOf } from "../transport/failures.ts";
import { invocation } from "./shared/runtime.ts";
import { VERSION } from "./version.ts";

// Each is loaded when it is run, so that one command needs none of another's permissions.
const COMMANDS = new Map<string, [summary: string, load: () => Promise<{ command: Command }>]>([
  ["server", ["Serve rooms by name", () => import("./commands/server/server.ts")]],
  ["watch", ["Print a room's objects and their changes", () => import("./commands/watch.ts")]],
  ["set", ["Write one property", () => import("./commands/set.ts")]],
  ["admin", [
    "Manage members and rooms, or stop a server",
    () => import("./commands/admin.ts"),
  ]],
  ["demo", [
    "Show objects that move, here or on a server",
    () => import("./commands/demo/demo.ts"),
  ]],
  ["replay", ["Show a recording in the inspector", () => import("./commands/replay.ts")]],
  ["load", ["Measure a server under many clients", () => import("./commands/load/load.ts")]],
  ["backup", ["Copy every room of a server to a file", () => import("./commands/backup.ts")]],
  ["restore", ["Fill a store from such a file", () => import("./commands/restore.ts")]],
  ["export", ["Write a stored room as JSON", () => import("./commands/export.ts")]],
  ["import", ["Store a room from JSON", () => import("./commands/import.ts")]],
]);

function overview(): Promise<void> {
  return print(
    `Usage: ${invocation("COMMAND")} [arguments]`,
    "",
    ...columns([...COMMANDS].map(([name, [summary]]) => [name, summary])),
    "",
    "Each command takes --help.",
  );
}

async function run([name = "--help", ...args]: string[]): Promise<void> {
  if (name === "--version") return await print(`propwire ${VERSION}`);
  if (["--help", "-h", "help"].includes(name)) {
    return await (args.length > 0 ? run([args[0], "--help"]) : overview());
  }
  const [, load] = COMMANDS.get(name) ?? [];
  if (load === undefined) {
    const names = [...COMMANDS.keys()].join(", ");
    throw new UsageError(`There is no command ${quote(name)}: start with one of ${names}`);
  }
  const { command } = await load().catch((cause) => {
    // An install may have left the optional dependencies out.
    const [, missing] = /^Cannot find package '([^']+)'/.exec(messageOf(cause)) ?? [];
    if (missing === undefined) throw cause;
    throw new Error(`${name} needs the package ${missing}: run npm install ${missing}`, { cause });
  });
  await command(name, args);
}

/** The whole program, on any runtime. */
export async function runProgram(): Promise<never> {
  try {
    await run(process.argv.slice(2));
  } catch (error) {
    // A reader that has had enough, such as `head`, is no failure.
    if (codeOf(error) !== "EPIPE") {
      note(`error: ${explain(error)}`);
      process.exit(error instanceof UsageError ? 2 : 1);
    }
  }
  // A write to a reader that has stalled would keep the process alive.
  process.exit(0);
}
