// The runtimes that a benchmark's processes run on.
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { BUN } from "../package/runtimes.ts";

/** The command line that runs `answer` for the module at `url`. */
export type Runtime = (url: string) => string[];

// The lock file holds the peers' own dependencies still.
const LOCK = `--lock=${fileURLToPath(new URL("../../deno.lock", import.meta.url))}`;
const ANSWER = import.meta.resolve("./answer.ts");

function deno(...permissions: string[]): Runtime {
  const flags = [...permissions, "--unstable-net", LOCK, "--v8-flags=--expose-gc"];
  return (url) => [Deno.execPath(), "run", ...flags, import.meta.url, url];
}

export const DENO: Runtime = deno("--allow-all");
export const DENO_WITHOUT_FFI: Runtime = deno("--allow-net", "--allow-read", "--allow-env");

function runSync(cwd: string, command: string, ...args: string[]): void {
  const { success, stderr } = new Deno.Command(command, { args, cwd }).outputSync();
  if (!success) {
    throw new Error(`${command} ${args[0]} failed: ${new TextDecoder().decode(stderr)}`);
  }
}

/** Node and Bun. They run our modules bundled, and npm's installed as a user would have them. */
export class OtherRuntimes implements Disposable {
  readonly #folder = Deno.makeTempDirSync();
  readonly #bundles = new Map<string, string>();

  /** The `node` on the PATH. */
  readonly node: Runtime = (url) => ["node", this.#bundle(url)];

  async bun(): Promise<Runtime> {
    const program = await BUN.install(this.#folder);
    return (url) => [program, this.#bundle(url)];
  }

  #bundle(url: string): string {
    const folder = this.#folder, known = this.#bundles.get(url);
    if (known !== undefined) return known;
    const entry = join(folder, `${this.#bundles.size}.ts`), output = `${entry}.mjs`;
    Deno.writeTextFileSync(
      entry,
      `import { answer } from "${ANSWER}"; import * as module from "${url}"; answer(module);`,
    );
    const flags = ["--quiet", "--no-config", "--external=npm:*", "--output", output];
    runSync(folder, Deno.execPath(), "bundle", ...flags, entry);
    const packages = new Set<string>();
    const code = Deno.readTextFileSync(output).replace(
      /"npm:((@?[^@"]+)@[^"]+)"/g,
      (_, pinned, name) => packages.add(pinned) && `"${name}"`,
    );
    Deno.writeTextFileSync(output, code);
    runSync(folder, "npm", "install", "--prefix=.", "--no-audit", "--no-fund", ...packages);
    this.#bundles.set(url, output);
    return output;
  }

  [Symbol.dispose](): void {
    Deno.removeSync(this.#folder, { recursive: true });
  }
}

if (import.meta.main) (await import(ANSWER)).answer(import(Deno.args[0]));
