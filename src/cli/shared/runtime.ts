// The little that differs between Deno, Node and Bun: permissions, WebSocket, and the launcher.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import process from "node:process";
import { codeOf } from "../../transport/failures.ts";

const ON_DENO = typeof Deno !== "undefined";

/** What to type for a command, in the way that this program was started. */
export function invocation(name: string): string {
  return `${ON_DENO ? denoLauncher() : npmLauncher()} ${name}`;
}

function denoLauncher(): string {
  const deno = /[\\/]_npx[\\/]/.test(Deno.execPath()) ? "npx -y deno" : "deno";
  const main = Deno.mainModule;
  return main.startsWith("file:") ? `${deno} task` : `${deno} run --allow-net --allow-env ${main}`;
}

function npmLauncher(): string {
  if (process.versions.bun !== undefined) return "bunx --bun propwire";
  const manager = /^\w+/.exec(process.env.npm_config_user_agent ?? "")?.[0];
  if (manager === "bun") return "bunx propwire";
  if (manager === "pnpm" || manager === "yarn") return `${manager} propwire`;
  const cache = /^.*[\\/]_npx[\\/]\w+[\\/]/.exec(process.argv[1])?.[0];
  if (cache !== undefined) return `npx ${npxSource(cache)}`;
  // A global install is started through a link on the PATH.
  return /[\\/]node_modules[\\/]/.test(process.argv[1]) ? "npx propwire" : "propwire";
}

/** What `npx` was asked to run. With nothing installed, `npx propwire` would be another package. */
function npxSource(cache: string): string {
  try {
    const { _npx, dependencies } = JSON.parse(readFileSync(`${cache}package.json`, "utf8"));
    return _npx?.packages[0] ?? Object.values(dependencies)[0];
  } catch {
    return "PACKAGE";
  }
}

/** Has the `ws` package stand in for Node's WebSocket, which does not say why it failed. */
export function provideWebSocket(): void {
  if (ON_DENO || process.versions.bun !== undefined) return;
  try {
    Object.assign(globalThis, { WebSocket: createRequire(import.meta.url)("ws") });
  } catch (error) {
    if (codeOf(error) !== "MODULE_NOT_FOUND") throw error;
  }
}

/** A variable that is empty, or that Deno may not read, counts as unset, so that nothing prompts. */
export function environment(variable: string): string | undefined {
  const allowed = !ON_DENO ||
    Deno.permissions.querySync({ name: "env", variable }).state === "granted";
  return allowed && process.env[variable] || undefined;
}

/**
 * Gives up all access to files, which only Deno can. A task has to allow any path, because flags
 * name them; files that are open stay usable.
 */
export function giveUpFiles({ keepWriting = false } = {}): void {
  if (!ON_DENO) return;
  Deno.permissions.revokeSync({ name: "read" });
  if (!keepWriting) Deno.permissions.revokeSync({ name: "write" });
}
