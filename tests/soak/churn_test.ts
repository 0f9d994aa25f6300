import { assertEquals, assertLess } from "@std/assert";
import { run } from "../transport/support.ts";

const PROGRAM = new URL("programs/churn.ts", import.meta.url).href;

for (const scheme of ["tcp", "tls"]) {
  Deno.test(`${scheme}: 10,000 connects and drops leave no descriptor, timer or memory`, async () => {
    const flags = ["--no-config", "-A", "--v8-flags=--expose-gc"];
    // The program has to end by itself, so no timer or socket outlives its server either.
    const output = await run(Deno.execPath(), "run", ...flags, PROGRAM, scheme, "10000");
    const { left, bytesPerCycle } = JSON.parse(output);
    assertEquals(left, { descriptors: 0, timers: 0, objects: 0, connections: 0, members: 0 });
    // One link, member or client that was kept would cost several kilobytes.
    assertLess(bytesPerCycle, 200);
  });
}
