// The runtimes that the package is tried on.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { runIn } from "./support.ts";

/** A runtime, and how to get it. */
export interface Runtime {
  readonly name: string;
  /** Whether this machine has no way to get it. */
  readonly ignore?: boolean;
  /** What runs a file of `node:test` tests. */
  readonly test: string;
  /** Installs it in an empty folder, and gives its program. */
  install(folder: string): Promise<string>;
}

const onPath = (program: string) =>
  Deno.env.get("PATH")!.split(delimiter).some((folder) => existsSync(join(folder, program)));

export const OWN_NODE: Runtime = {
  name: "the machine's Node",
  test: "--test",
  install: () => Promise.resolve("node"),
};

export const BUN: Runtime = {
  name: "Bun",
  test: "test",
  async install(folder) {
    await runIn(folder, "npm", "install", "--prefix=.", "--no-audit", "--no-fund", "bun@1.5.0");
    return join(folder, "node_modules/.bin/bun");
  },
};

export const RUNTIMES: readonly Runtime[] = [
  OWN_NODE,
  // Node's makers publish no build on npm.
  {
    name: "Node 26, if micromamba is there to install it",
    ignore: !onPath("micromamba"),
    test: "--test",
    async install(folder) {
      const where = ["-p", join(folder, "node"), "-c", "conda-forge"];
      await runIn(folder, "micromamba", "create", "-y", "-q", ...where, "nodejs=26");
      return join(folder, "node/bin/node");
    },
  },
  BUN,
];
