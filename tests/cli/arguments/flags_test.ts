import { assertEquals, assertRejects, assertStringIncludes, assertThrows } from "@std/assert";
import config from "../../../deno.json" with { type: "json" };
import { UsageError } from "../../../src/cli/output/errors.ts";
import { parseFlags } from "../../../src/cli/arguments/flags.ts";
import { Histogram } from "../../../src/cli/commands/load/histogram.ts";
import { DEFAULT_URL, JOIN_FLAGS, takeUrl, urlOf } from "../../../src/cli/shared/join_flags.ts";
import { checkServerFlags, SERVER_FLAGS } from "../../../src/cli/commands/server/flags.ts";
import { VERSION } from "../../../src/cli/version.ts";
import { Program, ROOT, task } from "../program.ts";

const parse = (line: string) => parseFlags(line.split(" "), SERVER_FLAGS, "")[0];

Deno.test("the version that is printed is the one in deno.json", async () => {
  assertEquals(VERSION, config.version);
  assertEquals(await task("server", ["--version"]).succeeds(), [`propwire ${config.version}`]);
});

Deno.test("there is no lock file, all of whose packages `deno task` would download first", () => {
  assertEquals(config.lock, false);
});

Deno.test("a flag's value follows a space or an equals sign, and has a default", () => {
  const { port, password, open, writes, quic } = parse("-- --port 0 --password=--a=b --open");
  assertEquals([port, password, open, writes, quic], [0, "--a=b", true, "anyone", undefined]);
});

Deno.test("negative numbers, and whatever follows --, are operands", () => {
  const args = ["orc", "-1.5", "--token", "-7", "--", "--json", "-x"];
  const [{ token }, operands] = parseFlags(args, JOIN_FLAGS, "");
  assertEquals([token, operands], ["-7", ["orc", "-1.5", "--json", "-x"]]);
});

Deno.test("a mistake in the flags says what was expected", () => {
  const mistakes = {
    "--port": "--port expects an integer from 0 to 65535",
    "--port 65536": 'received "65536"',
    "--port 1e3": 'received "1e3"',
    "--port 1 --port 2": "--port is given twice",
    "--password --open": "--password expects a value",
    "--password=": "--password expects a value",
    "--open=false": "--open expects no value",
    "--timeout 30": "a number of milliseconds from 100",
    "--writes all": "one of none, owner, anyone",
    "--tickrate 5": "Did you mean --tick-rate?",
    "-p 80": "Did you mean --port?",
    "--constructor": 'There is no flag "--constructor"',
    "--cert a": "--cert needs --key FILE",
    "--quic": "--quic needs --cert FILE",
    "--web-transport": "--web-transport needs --quic too",
    "--nats a": "--nats needs --advertise URL",
    "--nats a --advertise b --data c": "--data or --nats, not both",
    "--password a --admin-password a": "must differ",
    "--host localhost:80": "an address alone",
    "--host 0.0.0.0": "or give --open",
    "--host local": "or give --open",
    "--nats a --advertise tls://b:1": "--advertise needs tcp://",
    "--nats a --advertise b:1 --cert c --key d": "--advertise needs tls://",
    "--host :: --admin-password a": "or give --open",
  };
  for (const [line, message] of Object.entries(mistakes)) {
    assertThrows(() => checkServerFlags(parse(line)), UsageError, message, line);
  }
  for (const line of ["--host :: --open", "--host :: --password a", "--host ::1"]) {
    checkServerFlags(parse(line));
  }
});

Deno.test("an id is not taken for a URL, nor a room or port for a host", () => {
  for (const id of ["orc", "unit:7", "a.b", "rooms/7"]) assertEquals(takeUrl([id]), DEFAULT_URL);
  assertEquals(takeUrl(["localhost:9/a b"]), "tcp://localhost:9/a%20b");
  assertEquals(takeUrl(["http://127.0.0.1:9/"]), "ws://127.0.0.1:9");
  assertEquals(urlOf("127.0.0.1"), DEFAULT_URL);
  for (const word of ["lobby", "8000", "/lobby"]) {
    assertThrows(() => urlOf(word), UsageError, `${DEFAULT_URL}/lobby`);
  }
  const withPort = () => parseFlags(["--port", "1"], JOIN_FLAGS, "[URL]");
  assertThrows(withPort, UsageError, "Put a URL first");
});

Deno.test("wrong operands are refused before anything is opened", async () => {
  const mistakes = [
    ["server", ["8000"], 'Did not expect "8000"'],
    ["set", ["orc", "hp"], 'Expected ID KEY VALUE, received "orc" "hp"'],
    ["set", ["orc", "pos", "x:1", "y:2"], "in quotes"],
    ["set", ["orc", "pos", "{x:1}"], "Quote it for the shell"],
    ["admin", ["kick", "1"], "one of members, dismiss"],
    ["admin", ["dismiss", "someone"], 'as "members" lists them'],
    ["export", ["world.db"], "Name the store with --data"],
    ["import", ["--data", "world.db"], "Name the JSON file"],
  ] as const;
  for (const [name, args, message] of mistakes) {
    const file = ["server", "load"].includes(name) ? `${name}/${name}` : name;
    const { command } = await import(`../../../src/cli/commands/${file}.ts`);
    await assertRejects(() => command(name, args), UsageError, message);
  }
});

Deno.test("every command has a task, and the manual has every flag of its help", async () => {
  const manual = await Deno.readTextFile(`${ROOT}docs/cli.md`);
  const overview = await new Program(["run", "src/cli/main.ts"]).succeeds();
  const names = overview.flatMap((line) => /^ {2}(\w+) /.exec(line)?.[1] ?? []);
  assertEquals(names.length, 11);
  await Promise.all(names.map(async (name) => {
    const [usage, ...help] = await task(name as "server", ["--help"]).succeeds();
    assertStringIncludes(usage, `deno task ${name}`);
    for (const flag of help.join("\n").match(/^ {2}--[\w-]+/gm)!) {
      assertStringIncludes(manual, `\`${flag.trim()}`);
    }
  }));
});

Deno.test("a percentile is the least time that so many do not exceed", () => {
  const histogram = new Histogram();
  for (let ms = 200; ms > 0; ms--) histogram.add(ms + 0.001);
  assertEquals([50, 90, 99, 100].map((p) => histogram.percentile(p)), [100, 180, 198, 200]);
});
