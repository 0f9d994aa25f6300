import { assertEquals } from "@std/assert";
import { listen } from "../../src/transport/listen.ts";
import { cert, key } from "../support/certificates.ts";
import { until } from "../support/wait.ts";
import {
  assertEchoes,
  assertFails,
  dial,
  echo,
  Heard,
  OPTIONS,
  rethrow,
  serving,
} from "./support.ts";

Deno.test("a port in use is refused with advice, and is free after close", async () => {
  const first = await listen(OPTIONS, echo, rethrow);
  const options = { ...OPTIONS, port: first.port };
  await assertFails(listen(options, echo, rethrow), "listen-failed", "the port is in use");
  await assertEchoes(`127.0.0.1:${first.port}`);
  await first.close();
  await first.close();
  await (await listen(options, echo, rethrow)).close();
});

Deno.test("an address that is not this machine's is refused with advice", async () => {
  const attempt = listen({ ...OPTIONS, hostname: "192.0.2.1" }, echo, rethrow);
  await assertFails(attempt, "listen-failed", "no such address");
});

for (const [scheme, tls] of Object.entries({ tcp: undefined, tls: { cert, key } })) {
  Deno.test(`${scheme}: an accept callback that throws costs only its link`, async () => {
    const failure = new Error("no room");
    const reports: unknown[] = [];
    const listener = await listen({ ...OPTIONS, tls }, (link) => {
      if (reports.length === 0) throw failure;
      echo(link);
    }, (error) => reports.push(error));
    const url = `${scheme}://127.0.0.1:${listener.port}`;
    const heard = new Heard(await dial(url));
    await until(() => heard.closes);
    await assertEchoes(url);
    await listener.close();
    assertEquals(reports, [failure]);
  });

  Deno.test(`${scheme}: a host's name works as well as its address`, async () => {
    await using server = await serving(echo, { tls });
    await assertEchoes(`${scheme}://localhost:${server.port}`);
  });
}
