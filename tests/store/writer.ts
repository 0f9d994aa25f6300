// A process that appends records of a given size to a store, and prints how each step went.

import { sqliteStore } from "../../src/store/mod.ts";

const [path, count, size] = Deno.args;
const store = sqliteStore(path);
try {
  await store.start(() => []);
  const log = await store.open("hall", () => {});
  await log.read();
  for (let i = 0; i < Number(count); i++) {
    await log.append(new Uint8Array(Number(size)).fill(i));
    console.log("stored");
  }
} catch (error) {
  console.log(`${(error as Error).message} | ${store.problem}`);
}
await store.close();
