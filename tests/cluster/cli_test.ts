import { assertEquals, assertFalse } from "@std/assert";
import { connect } from "../../mod.ts";
import { task } from "../cli/program.ts";
import { until } from "../support/wait.ts";
import { freshPort, NatsServer } from "./nats.ts";

Deno.test("ready servers with --nats share rooms, outlast NATS's restart, and drain", async () => {
  await using nats = await new NatsServer().start("authorization { token: sesame }");
  const start = (port = `${freshPort()}`) =>
    task("server", [
      ...["--port", port, "--advertise", `127.0.0.1:${port}`],
      ...["--nats", nats.url.replace("//", "//sesame@")],
    ]);
  await using one = start();
  const first = `${await one.url()}/hall`;
  await task("set", [first, "orc", "hp", "7"]).succeeds();
  await using other = start();
  await using client = await connect([`${await other.url()}/hall`, first], { timeout: 30_000 });
  assertEquals(client.model.toJSON(), { orc: { hp: 7 } });

  // By now each has given up its access to files, which redialing NATS must not need.
  await nats.kill();
  await nats.start();
  client.model.set("orc", "hp", 8);
  await until(() => client.sync().then(() => true, () => false));

  assertEquals(await one.stop(), 0);
  await other.printed('room "hall": opened');
  const watch = task("watch", [`${await other.url()}/hall`, "--once"]);
  assertEquals(await watch.succeeds(), ["+ orc", "  orc hp = 8"]);
  assertFalse((one.stdout + one.stderr).includes("sesame"));
});
