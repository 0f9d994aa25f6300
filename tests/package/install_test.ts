// Installs the tarball, and a local git URL, into a copy of project/ outside the checkout. There it
// checks the types, builds a page with Vite, and runs a server and a cluster. The tarball's programs
// and commands run on each of the runtimes in runtimes.ts.
import { assert, assertEquals, assertMatch } from "@std/assert";
import { cpSync, existsSync, readdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { launch, visit } from "../browser/support.ts";
import { freshPort, NatsServer } from "../cluster/nats.ts";
import { temporaryFolder } from "../web/support.ts";
import { ca, cert, key } from "../support/certificates.ts";
import { until } from "../support/wait.ts";
import { tryCommands } from "./commands.ts";
import { tryPages, UI_PACKAGES } from "./pages.ts";
import { OWN_NODE, RUNTIMES } from "./runtimes.ts";
import { FRAMEWORKS, tryStacks } from "./stacks.ts";
import { copyCheckout, ROOT, runIn } from "./support.ts";

const TOOLS = ["vite@8.4.4", "typescript@7.1.2", "@sinonjs/fake-timers@15.5.0"];
const NATS = ["@nats-io/transport-node@3.4.0", "@nats-io/jetstream@3.4.0"];

/** Each makes something for `npm install` to take, in an empty folder. */
const SOURCES: Record<string, (folder: string) => Promise<string>> = {
  async "the tarball"(folder) {
    await runIn(ROOT, Deno.execPath(), "task", "pack", folder);
    return join(folder, readdirSync(folder)[0]);
  },
  // A repository of the files as they are now, so that work not yet committed is tested too.
  async "a git URL"(folder) {
    await copyCheckout(folder);
    const git = (...args: string[]) =>
      runIn(folder, "git", "-c", "user.name=test", "-c", "user.email=test@localhost", ...args);
    await git("init");
    await git("add", ".");
    await git("commit", "--no-gpg-sign", "--message", "Snapshot");
    return `git+${pathToFileURL(folder)}`;
  },
};

async function playOn(program: string, project: string): Promise<void> {
  await using node = new Deno.Command(program, {
    args: ["program.mjs"],
    cwd: project,
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  let output = "";
  const read = node.stdout.pipeThrough(new TextDecoderStream()).pipeTo(
    new WritableStream({ write: (text) => void (output += text) }),
  );
  await until(() => output.endsWith("\n"));
  const { url, mirror } = JSON.parse(output);
  assertMatch(url, /^tcp:/);
  assertEquals(mirror, { orc: { hp: 7 } });

  await using browser = await launch();
  const { page, errors } = await visit(browser, url.replace("tcp", "http"));
  assertEquals([await page.locator("output").textContent(), errors], ["hp 7", []]);

  let status: Deno.CommandStatus | undefined;
  node.status.then((ended) => status = ended);
  await node.stdin.close();
  assertEquals((await until(() => status)).code, 0);
  await read;
}

async function tryLibrary(
  { step }: Deno.TestContext,
  program: string,
  test: string,
  project: string,
): Promise<void> {
  await step("it serves a room, mirrors it over TCP, and the built page shows it", () => {
    return playOn(program, project);
  });
  await step("each transport carries large values, and resumes", async () => {
    const pems = JSON.stringify({ ca, cert, key });
    const played = await runIn(project, program, "transports.mjs", pems);
    assertEquals(played, "tcp\nws\ntls\nwss\nws/game\n");
  });
  await step("its own test runner runs a test on testServer", async () => {
    assertMatch(await runIn(project, program, test, "./rules.test.mjs"), /pass [1-9]|[1-9] pass/);
  });
  await step("it runs a cluster, given the NATS client", async () => {
    await using nats = await new NatsServer().start("authorization { token: sesame }");
    const args = [nats.url, "sesame", `${freshPort()}`, `${freshPort()}`];
    assertEquals(JSON.parse(await runIn(project, program, "cluster.mjs", ...args)), {
      refusals: 100,
      mirrors: [{ orc: { hp: 7 } }, { orc: { hp: 7 } }],
    });
  });
}

for (const [name, make] of Object.entries(SOURCES)) {
  Deno.test(`a project outside the checkout installs it from ${name}`, async ({ step }) => {
    using source = temporaryFolder();
    using folder = temporaryFolder({ "package.json": '{ "private": true }' });
    const project = folder.path;
    cpSync(join(import.meta.dirname!, "project"), project, { recursive: true });
    const spec = await make(source.path);
    await runIn(project, "npm", "install", "--no-audit", "--no-fund", spec, ...TOOLS);

    const installed = join(project, "node_modules/@propwire/propwire");
    await step("the README's links lead to files in it", () => {
      const links = Deno.readTextFileSync(join(installed, "README.md"))
        .match(/(?<=\]\()(?!\w+:)[^)#\s]+/g)!;
      assertEquals(links.filter((link) => !existsSync(join(installed, link))), []);
    });
    await step("npx finds the command, whose help names npx", async () => {
      assertMatch(await runIn(project, "npx", "--no", "propwire"), /^Usage: npx propwire COMMAND/);
    });
    await step("it holds no source and no tests", () => {
      const files = readdirSync(installed, { recursive: true }).map(String);
      assert(files.includes(join("dist", "mod.d.ts")));
      assertEquals(
        files.filter((file) => /^(dist.)?(tests|examples)|(?<!\.d)\.ts$/.test(file)),
        [],
      );
    });
    await step("its declarations check without Deno's or Node's types", async () => {
      const flags = ["--noEmit", "--strict", "--module", "nodenext", "--target", "es2022"];
      assertEquals(await runIn(project, "npx", "tsc", ...flags, "types.mts"), "");
    });
    await step("the test on testServer also passes under deno test", async () => {
      const output = await runIn(project, Deno.execPath(), "test", "--no-check", "rules.test.mjs");
      assertMatch(output, /1 passed \| 0 failed/);
    });
    await step("Vite builds the browser client, and has no Node module to stub", async () => {
      const output = await runIn(project, "npx", "vite", "build");
      assertMatch(output, /built in/);
      assert(!/externalized|warn/i.test(output), output);
    });
    await step("without the ws package, a wss:// that needs it says so", async () => {
      const ws = join(project, "node_modules/ws");
      const program = `import { connect } from "@propwire/propwire";
        await connect("wss://127.0.0.1:${freshPort()}", ${JSON.stringify({ tls: { ca } })})
          .catch(({ message }) => console.log(message));`;
      renameSync(ws, `${ws}-away`);
      const said = await runIn(project, "node", "--input-type=module", "--eval", program)
        .finally(() => renameSync(`${ws}-away`, ws));
      assertMatch(said, /Run npm install ws/);
    });
    await runIn(project, "npm", "install", "--no-audit", "--no-fund", ...NATS);
    // Both sources hold the same build, so one of them is enough for the longer part.
    const thorough = name === "the tarball";
    for (const runtime of thorough ? RUNTIMES : [OWN_NODE]) {
      await step({
        name: `on ${runtime.name}`,
        ignore: runtime.ignore,
        async fn(context) {
          using home = temporaryFolder();
          const program = await runtime.install(home.path);
          await tryLibrary(context, program, runtime.test, project);
          if (thorough) await tryCommands(context, program, project);
        },
      });
    }
    if (!thorough) return;
    await runIn(
      project,
      "npm",
      "install",
      "--no-audit",
      "--no-fund",
      ...FRAMEWORKS,
      ...UI_PACKAGES,
    );
    await step("web servers", (t) => tryStacks(t, project));
    await step("Svelte, Vue and offline pages", (t) => tryPages(t, project));
  });
}
