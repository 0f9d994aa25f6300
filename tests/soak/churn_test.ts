import { assert, assertEquals, assertLess } from "@std/assert";

const PROGRAM = new URL("programs/churn.ts", import.meta.url).href;

async function churn(scheme: string): Promise<void> {
  // The program has to end by itself, so no timer or socket outlives its server either.
  const { success, stdout } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "--no-config", "-A", "--v8-flags=--expose-gc", PROGRAM, scheme, "10000"],
    stderr: "inherit",
    signal: AbortSignal.timeout(600_000),
  }).output();
  assert(success, scheme);
  const { left, perCycle } = JSON.parse(new TextDecoder().decode(stdout));
  assertEquals(left, { descriptors: 0, timers: 0, objects: 0, connections: 0, members: 0 }, scheme);
  // A link, member or client that was kept would cost several kilobytes.
  assertLess(perCycle.engine, 200, scheme);
  // This sees what TLS keeps outside the engine, but also how the heap and the allocator grow.
  assertLess(perCycle.rss, 10_000, scheme);
}

Deno.test("10,000 connects and drops, over TCP and TLS, leave no descriptor, timer or memory", async () => {
  for (const result of await Promise.allSettled(["tcp", "tls"].map(churn))) {
    if (result.status === "rejected") throw result.reason;
  }
});
