// Loads a store only once a flag asks for it, since a runtime or an install may lack its parts.
import { statSync } from "node:fs";
import process from "node:process";
import type { Store } from "../../journal/store.ts";
import { asTyped } from "../output/errors.ts";
import { withFile } from "./files.ts";
import { codeOf } from "../../transport/failures.ts";
import { natsOptions, type StoreFlags } from "./store_flags.ts";

async function requireSqlite(needs = "--data"): Promise<void> {
  try {
    await import("node:sqlite");
  } catch (cause) {
    const { bun, node } = process.versions;
    throw new Error(
      `${needs} needs node:sqlite, which ${bun ? `Bun ${bun}` : `Node ${node}`} lacks. ` +
        "Use Node 22.13 or later, or Deno",
      { cause },
    );
  }
}

/** The SQLite store at `path`. One to `read` has to exist, and is not changed. */
export async function fileStore(
  path: string,
  { needs, purpose }: { needs?: string; purpose?: "read" } = {},
): Promise<Store> {
  await requireSqlite(needs);
  return new (await import("../../store/sqlite.ts")).SqliteStore(path, purpose);
}

/** The npm package has only the files that an entry point imports, as `mod` does `store`. */
async function clusterModule(name: "mod" | "store") {
  // With a literal specifier Deno would download the NATS client at every first start.
  const extension = /\.js$/.test(import.meta.url) ? "js" : "ts";
  return await import(import.meta.resolve(`../../cluster/${name}.${extension}`)).catch((cause) => {
    if (extension === "ts" || codeOf(cause) !== "ERR_MODULE_NOT_FOUND") throw cause;
    const packages = "@nats-io/transport-node@3.4.0 @nats-io/jetstream@3.4.0";
    throw new Error(`--nats needs the NATS client: run npm install ${packages}`, { cause });
  });
}

/** The store that `--nats` names, for a server that is one of the cluster's nodes. */
export async function clusterStore(
  flags: StoreFlags,
  node: { advertise?: string; peerCa?: string },
): Promise<Store> {
  const options = { ...natsOptions(flags), ...node };
  const { natsStore } = await clusterModule("mod");
  return asTyped(() => natsStore(options));
}

/** The store that `--data` or `--nats` names, for a command that serves nobody. */
export async function storeOf(flags: StoreFlags, purpose?: "read"): Promise<Store> {
  const { data } = flags;
  if (data !== undefined) {
    if (purpose === "read") withFile("read the store", data, () => statSync(data));
    return await fileStore(data, { purpose });
  }
  const options = natsOptions(flags);
  const { commandStore } = await clusterModule("store");
  return asTyped(() => commandStore(options, purpose));
}

/** Runs `use` while the store is started. A file is locked meanwhile. */
export async function withStore<Result>(store: Store, use: () => Promise<Result>): Promise<Result> {
  await store.start(() => []);
  try {
    return await use();
  } finally {
    await store.close();
  }
}
