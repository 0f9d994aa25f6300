import { assertRejects } from "@std/assert";
import { PropwireError } from "../../mod.ts";
import { withStore } from "../../src/cli/shared/stores.ts";
import { writeLog } from "../../src/journal/backup.ts";
import { sqliteStore } from "../../src/store/mod.ts";
import { scratch } from "../compat/scratch.ts";
import { run } from "../journal/harness.ts";
import { assertRefusalsAreCheap } from "./refusals.ts";

Deno.test("a room that has ended is not loaded for each refusal", async () => {
  using folder = scratch();
  await assertRefusalsAreCheap(() => sqliteStore(`${folder.path}/world.db`), 0);
});

Deno.test("a large room that is damaged is not loaded for each refusal", async () => {
  using folder = scratch();
  const store = sqliteStore(`${folder.path}/world.db`);
  await withStore(store, async () => {
    await writeLog(store, "hall", [new Uint8Array(300_000)]);
    await assertRejects(() => run(store, {}), PropwireError, "is damaged");
    await assertRejects(() => store.open("hall", () => {}), PropwireError, "is damaged");
    await store.deleteRoom!("hall");
    await run(store, {});
  });
});
