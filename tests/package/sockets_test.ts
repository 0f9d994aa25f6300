// Reading at the tick rests on each runtime's private parts. The main suite tries the machine's own.
import { join } from "node:path";
import { assertPulls, program } from "../transport/support.ts";
import { temporaryFolder } from "../web/support.ts";
import { OWN_NODE, RUNTIMES } from "./runtimes.ts";
import { runIn } from "./support.ts";

for (const { name, ignore, install } of RUNTIMES.filter((runtime) => runtime !== OWN_NODE)) {
  Deno.test(`reading at the tick holds on ${name}`, { ignore }, async () => {
    using folder = temporaryFolder();
    const { path } = folder, main = join(path, "main.mjs");
    const flags = ["--no-config", "--output", main];
    await runIn(path, Deno.execPath(), "bundle", ...flags, program("pulled.ts"));
    assertPulls(await runIn(path, await install(path), main), /directly/);
  });
}
