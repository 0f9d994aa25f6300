import { assertLess } from "@std/assert";
import { linkPair } from "../../src/transport/memory.ts";
import { bytesOf, echo } from "./support.ts";

Deno.test("an endless exchange in memory lets timers run", async () => {
  const MOST = 1_000_000;
  const [client, server] = linkPair();
  let trips = 0;
  echo(server);
  client.receive({ data: (bytes) => ++trips < MOST && client.write(bytes), closed() {} });
  client.write(bytesOf("ping"));
  await new Promise((resolve) => setTimeout(resolve));
  client.abort();
  assertLess(trips, MOST);
});
