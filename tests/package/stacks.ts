// The programs of docs/web.md, run in a project that has the package, and its frameworks.
import { assert, assertEquals, assertMatch } from "@std/assert";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "../../mod.ts";
import { launch, visit } from "../browser/support.ts";
import { Program } from "../cli/program.ts";
import { freshPort } from "../cluster/nats.ts";
import { ca, cert, key } from "../support/certificates.ts";
import { exampleIn } from "../support/manual.ts";
import { PATIENT, until } from "../support/wait.ts";
import { ask, UPGRADE, urlOf } from "../web/support.ts";
import { runIn } from "./support.ts";

/** What the project needs besides Vite. */
export const FRAMEWORKS: string[] = [
  "express@5.3.0",
  "fastify@5.12.10",
  "hono@5.0.3",
  "webpack@5.114.2",
];

const RUNTIMES = { Node: ["node"], Deno: [Deno.execPath(), "run", "--allow-all"] };
const FOREIGN = "https://other.example";
const PAGE = `<output></output><script type="module">
  import { connect } from "@propwire/propwire/browser";
  import { label } from "./label.js";
  const client = await connect("/game", { timeout: 30000 });
  window.show = (label) =>
    document.querySelector("output").textContent =
      \`\${label} \${client.model.get("orc").get("hp")} as \${client.id}\`;
  show(label);
</script>`;
/** Prints what a TLS client gets that stops sending after its request. */
const HALF_CLOSE = `import { connect } from "node:tls";
  import { Room, serve } from "@propwire/propwire";
  import { web } from "@propwire/propwire/web";
  const { ca, ...tls } = ${JSON.stringify({ ca, cert, key })};
  const server = await serve(new Room(), { port: 0, tls, web: web({ static: "." }) });
  const socket = connect({ host: "127.0.0.1", port: server.port, ca, allowHalfOpen: true }, () =>
    socket.end("GET /package.json HTTP/1.1\\r\\nHost: localhost\\r\\n\\r\\n"));
  for await (const chunk of socket) console.log(String(chunk));
  await server.close();`;
const fastify = (port: number) =>
  `import Fastify from "fastify";
  import { Room, serve } from "@propwire/propwire";
  import { web } from "@propwire/propwire/web";
  const app = Fastify(), room = new Room();
  room.model.create("orc", { hp: 7 });
  (await serve(room, { listen: false, web: web({ base: "/game" }) })).attach(app.server);
  await app.listen({ port: ${port}, host: "127.0.0.1" });`;
/** Prints the errors of a page that imports each entry point in turn. */
const WEBPACK = `import { writeFileSync } from "node:fs";
  import { promisify } from "node:util";
  import webpack from "webpack";
  for (const entry of ["/browser", "/offline", ""]) {
    writeFileSync("packed.mjs", \`export * from "@propwire/propwire\${entry}";\`);
    const options = { entry: "./packed.mjs", mode: "none", output: { path: process.cwd() + "/packed" } };
    const { compilation } = await promisify(webpack)(options);
    console.log(/UnhandledSchemeError/.test(compilation.errors) || compilation.errors.length);
  }`;
const vite = (
  port: number,
) => ["node", "../node_modules/vite/bin/vite.js", "--host=127.0.0.1", `--port=${port}`];
const labelled = (text: string) =>
  `export const label = "${text}";\nimport.meta.hot.accept(({ label }) => show(label));`;

/** Runs a program until the end of the block, and waits until `path` is served on its port. */
async function start([command, ...args]: string[], cwd: string, port: number, path: string) {
  const program = new Program(args, { command, cwd });
  const answers = () => fetch(urlOf({ port }) + path).then((ok) => ok.text(), () => "");
  try {
    await until(async () => await answers() === "ok\n");
  } catch (cause) {
    await program[Symbol.asyncDispose]();
    throw new Error(`${args.join(" ")} did not start:\n${program.stderr}`, { cause });
  }
  return program;
}

function runExample(runtime: string[], project: string, file: string, port: number, base: string) {
  writeFileSync(join(project, file), exampleIn("web.md", `// ${file}`).replace("3000", `${port}`));
  return start([...runtime, file], project, port, `${base}/healthz`);
}

/** Another site's page posts an orc to the app, and a client of the room sees it. */
async function postOrc(port: number, base: string): Promise<Response> {
  await using client = await connect(urlOf({ port }, "ws") + base, PATIENT);
  const response = await fetch(`${urlOf({ port })}/orcs`, {
    method: "POST",
    headers: { "content-type": "application/json", "origin": FOREIGN },
    body: '{"hp":7}',
  });
  assertEquals([response.status, await response.text()], [201, "Created"]);
  assertEquals((await until(() => client.model.get("orc"))).get("hp"), 7);
  return response;
}

export async function tryStacks({ step }: Deno.TestContext, project: string): Promise<void> {
  await step("Fastify shares its port, given an address", async () => {
    const port = freshPort();
    writeFileSync(join(project, "fastify.mjs"), fastify(port));
    await using _program = await start(["node", "fastify.mjs"], project, port, "/game/healthz");
    await using client = await connect(`${urlOf({ port }, "ws")}/game`, PATIENT);
    assertEquals(client.model.toJSON(), { orc: { hp: 7 } });
  });

  await step("webpack takes the entry points for pages, and not the root one", async () => {
    writeFileSync(join(project, "webpack.mjs"), WEBPACK);
    assertEquals(await runIn(project, "node", "webpack.mjs"), "0\n0\ntrue\n");
  });

  for (const [name, runtime] of Object.entries(RUNTIMES)) {
    await step(`Express shares its port, on ${name}`, async () => {
      const port = freshPort();
      await using program = await runExample(runtime, project, "express.mjs", port, "/game");
      await postOrc(port, "/game");
      const app = { url: urlOf({ port }, "tcp") };
      for (const [path, headers] of [["/game/other", {}], ["/chat", UPGRADE]] as const) {
        assert((await ask(app, `GET ${path}`, headers)).text.includes(`Cannot GET ${path}`));
      }
      assertEquals(program.stderr, "");
    });

    await step(`a request on a half-closed TLS link is answered, on ${name}`, async () => {
      const [command, ...args] = runtime;
      writeFileSync(join(project, "half_close.mjs"), HALF_CLOSE);
      assertMatch(await runIn(project, command, ...args, "half_close.mjs"), / 200 [^]*"private"/);
    });

    await step(`Hono does its own CORS, and the rooms stay guarded, on ${name}`, async () => {
      const port = freshPort();
      await using program = await runExample(runtime, project, "hono.mjs", port, "");
      assertEquals((await postOrc(port, "")).headers.get("access-control-allow-origin"), "*");
      const app = { url: urlOf({ port }, "tcp") };
      assertEquals((await ask(app, "OPTIONS /orcs", { origin: FOREIGN })).status, 204);
      assertEquals(program.stderr, "");
      assertEquals((await ask(app, "GET /", { origin: FOREIGN, ...UPGRADE })).status, 403);
    });
  }

  await step(
    "in Vite's development server a page joins, and hot reload keeps working",
    async () => {
      const root = join(project, "development");
      const write = (name: string, text: string) => writeFileSync(join(root, name), text);
      mkdirSync(root);
      write("vite.config.mjs", exampleIn("web.md", "// vite.config.mjs"));
      write("index.html", PAGE);
      write("label.js", labelled("before"));
      // This is how Vitest starts Vite: with no HTTP server.
      const portless = `const { createServer } = await import("vite");
        await (await createServer({ server: { middlewareMode: true, ws: false } })).close();`;
      await runIn(root, "node", "--input-type=module", "--eval", portless);
      const port = freshPort();
      await using _program = await start(vite(port), root, port, "/game/healthz");
      await using browser = await launch();
      const { page, errors } = await visit(browser, urlOf({ port }));
      const shown = await page.locator("output", { hasText: "before 10 as" }).textContent();
      write("label.js", labelled("after"));
      // The same member, so the page was not loaded again.
      const updated = await page.locator("output", { hasText: "after" }).textContent();
      assertEquals([updated, errors], [shown!.replace("before", "after"), []]);
    },
  );

  await step("saving Vite's config restarts a game that holds a port", async () => {
    const root = join(project, "restarting"), port = freshPort(), own = freshPort();
    const config = exampleIn("web.md", "// vite.config.mjs").replace(
      "listen: false",
      `port: ${own}`,
    );
    const save = (hp: number) =>
      writeFileSync(join(root, "vite.config.mjs"), config.replace("hp: 10", `hp: ${hp}`));
    const served = async () => {
      await using client = await connect(`${urlOf({ port }, "ws")}/game`, PATIENT);
      return client.model.get("orc")!.get("hp");
    };
    mkdirSync(root);
    save(10);
    await using _program = await start(vite(port), root, port, "/game/healthz");
    assertEquals(await served(), 10);
    save(20);
    await until(async () => await served().catch(() => {}) === 20);
  });
}
