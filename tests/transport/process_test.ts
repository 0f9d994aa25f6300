import { assertEquals, assertMatch } from "@std/assert";
import { until } from "../support/wait.ts";
import { assertEchoes, dial, program, run } from "./support.ts";

const DENO = Deno.execPath();
const ROUND_TRIP = program("round_trip.ts");

Deno.test("TCP and TLS work on Node, and what cannot work there says why", async () => {
  const folder = await Deno.makeTempDir();
  try {
    await run(DENO, "bundle", "--no-config", "--output", `${folder}/main.mjs`, ROUND_TRIP);
    const cases = {
      tcp: /^echoed 2000000$/,
      tls: /^echoed 2000000$/,
      "tls:tcp": /^use tls:\/\/$/,
      "tls:untrusting": /^insecure: .*certificate was not accepted/,
      "talker:tls": /^insecure: .*not using TLS/,
      quic: /^unsupported: .*needs Deno/,
    };
    const lines = (await run("node", `${folder}/main.mjs`, ...Object.keys(cases))).split("\n");
    Object.values(cases).forEach((expected, index) => assertMatch(lines[index], expected));
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});

Deno.test("TCP and TLS need only --allow-net, and QUIC names the flag it lacks", async () => {
  const args = ["tcp", "tls", "quic", "tcp:quic"];
  const output = await run(DENO, "run", "--no-config", "--allow-net", ROUND_TRIP, ...args);
  assertMatch(output, /^(echoed 2000000\n){2}(unsupported: .*--unstable-net\n){2}$/);
});

Deno.test("a program that has closed its QUIC links ends", async () => {
  const flags = ["--no-config", "--allow-net", "--unstable-net"];
  assertEquals(await run(DENO, "run", ...flags, ROUND_TRIP, "quic"), "echoed 2000000\n");
});

Deno.test("a missing permission is named, and not retried", async () => {
  const flags = ["--no-config", "--no-prompt", "--unstable-net"];
  const servers = await run(DENO, "run", ...flags, ROUND_TRIP, "tcp", "tls", "quic");
  assertMatch(servers, /^(listen-failed: .*--allow-net\n){3}$/);
  const clients = ["tcp", "tcp:tls", "tcp:ws", "tcp:quic"];
  const output = await run(
    DENO,
    "run",
    ...flags,
    "--allow-net=127.0.0.1:0",
    ROUND_TRIP,
    ...clients,
  );
  assertMatch(output, /^(unsupported: .*--allow-net\n){4}$/);
});

Deno.test("links that end in any way leave no descriptor or timer", async () => {
  assertEquals(await run(DENO, "run", "--no-config", "-A", program("churn.ts"), "50"), "0 left\n");
});

for (const scheme of ["tcp", "tls"]) {
  Deno.test(`${scheme}: running out of descriptors does not end the accept loop`, async () => {
    const command = [DENO, "run", "--no-config", "--allow-net", program("crowded.ts"), scheme];
    await using child = new Deno.Command("sh", {
      args: ["-c", 'ulimit -n 64 && exec "$@"', "sh", ...command],
      stdout: "piped",
    }).spawn();
    let output = "";
    child.stdout.pipeThrough(new TextDecoderStream()).pipeTo(
      new WritableStream({ write: (text) => void (output += text) }),
    );
    const port = parseInt(await until(() => output));
    const crowd = await Promise.all(Array.from({ length: 80 }, () => dial(`127.0.0.1:${port}`)));
    await until(() => output.includes("ulimit -n"));
    for (const link of crowd) link.abort();
    await assertEchoes(`${scheme}://127.0.0.1:${port}`);
  });
}
