import { assert, assertEquals, assertLess, assertMatch } from "@std/assert";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import ts from "npm:typescript@5.9.3";
import { CLIENT } from "../../src/web/generated/client.ts";
import { temporaryFolder } from "../web/support.ts";
import { ROOT, runIn } from "./support.ts";

const deno = (...args: string[]) => runIn(ROOT, Deno.execPath(), ...args);
const read = (name: string) => Deno.readTextFileSync(join(ROOT, name));

/** The specifiers of all that a module imports, however indirectly. */
async function graphOf(entry: string): Promise<string[]> {
  const { modules } = JSON.parse(await deno("info", "--quiet", "--json", entry));
  return modules.map(({ specifier }: { specifier: string }) => specifier);
}

Deno.test("the generated modules are up to date", async () => {
  assertEquals(await deno("task", "--quiet", "bundle", "--check"), "");
});

Deno.test("the whole browser module stays under 75 kB, minified and gzipped", () => {
  const { length } = gzipSync(CLIENT, { level: 9 });
  console.log(`/propwire.js: ${CLIENT.length} characters, ${length} bytes gzipped`);
  assertLess(length, 75_000);
});

/** What a page takes that imports `names`, minified. */
async function bundleOf(names: string, entry = "browser"): Promise<string> {
  const from = pathToFileURL(join(ROOT, `src/${entry}/mod.ts`)).href;
  using folder = temporaryFolder({ "page.ts": `export { ${names} } from "${from}";` });
  const page = join(folder.path, "page.ts");
  return await deno("bundle", "--quiet", "--minify", "--platform=browser", page);
}

Deno.test("connect with a view stays under 64 kB, minified and gzipped", async () => {
  const { length } = gzipSync(await bundleOf("connect, PropertySetter, View"), { level: 9 });
  console.log(`connect and a view: ${length} bytes gzipped`);
  assertLess(length, 64_000);
});

Deno.test("spectate with a view stays under 45 kB, minified and gzipped", async () => {
  const page = await bundleOf("spectate, PropertySetter, View", "viewer");
  const { length } = gzipSync(page, { level: 9 });
  console.log(`spectate and a view: ${length} bytes gzipped`);
  assertLess(length, 45_000);
});

Deno.test("a page that connects carries no viewer", async () => {
  const [page, all] = [await bundleOf("connect, View"), await bundleOf("spectate, replay")];
  for (const trace of ["has no spectators", "The recording", "A broadcast holds"]) {
    assertEquals([page.includes(trace), all.includes(trace)], [false, true], trace);
  }
});

Deno.test("a page carries neither a room's checks nor, without a schema, a schema's", async () => {
  const [page, all] = [await bundleOf("connect, View"), await bundleOf("Room, serve", "offline")];
  for (
    const trace of [
      "A proposal has over",
      "A validator returned",
      "failedLogins:[",
      "must name a tag",
    ]
  ) {
    assertEquals([page.includes(trace), all.includes(trace)], [false, true], trace);
  }
});

Deno.test("a bundle holds prediction only if it defines actions", async () => {
  const [plain, predicting] = [
    await bundleOf("connect, PropertySetter, View"),
    await bundleOf("connect, defineActions"),
  ];
  for (const trace of ['"replay"', "The action was not allowed", "has another rate or burst"]) {
    assertEquals([plain.includes(trace), predicting.includes(trace)], [false, true], trace);
  }
});

Deno.test("the browser entry point uses nothing that a browser lacks", async () => {
  const config = JSON.stringify({ compilerOptions: { lib: ["dom", "esnext"], types: [] } });
  using folder = temporaryFolder({ "deno.json": config });
  await deno("check", "--config", join(folder.path, "deno.json"), "src/browser/mod.ts");
  const foreign = /^(?!file:)|\/src\/(room|server|journal|store|web|cluster|cli)\//;
  assertEquals((await graphOf("src/browser/mod.ts")).filter((url) => foreign.test(url)), []);
});

Deno.test("the source uses nothing of JavaScript that Node 20 lacks", () => {
  const entries = Object.values<string>(JSON.parse(read("deno.json")).exports);
  const program = ts.createProgram(entries.map((path) => join(ROOT, path)), {
    lib: [
      "lib.es2023.d.ts",
      "lib.es2024.string.d.ts",
      "lib.esnext.disposable.d.ts",
      "lib.dom.d.ts",
    ],
    target: ts.ScriptTarget.ESNext,
    module: ts.ModuleKind.Preserve,
    allowImportingTsExtensions: true,
    strict: true,
    types: [],
  });
  // Deno's and Node's own names are unknown here, so only the language's missing members count.
  const missing = /change your target library|does not exist on type '(\w*Iterator|Generator)\b/;
  const found = program.getSemanticDiagnostics()
    .map(({ file, messageText: text }) =>
      `${file?.fileName}: ${ts.flattenDiagnosticMessageText(text, " ")}`
    );
  assertEquals(found.filter((line) => missing.test(line)), []);
});

Deno.test("it can be published to JSR, with no slow types and no tests", async () => {
  const output = await deno("publish", "--dry-run", "--allow-dirty");
  assertMatch(output, /Dry run complete/);
  assert(!/\/tests\/\w+\//.test(output), "tests would be published");
});

Deno.test("package.json agrees with deno.json and with what the source imports", async () => {
  const npm = JSON.parse(read("package.json"));
  const { name, version, license, exports: { "./cli": cli, ...exports } } = JSON.parse(
    read("deno.json"),
  );
  assertEquals([npm.name, npm.version, npm.license], [name, version, license]);
  assertEquals(npm.peerDependenciesMeta, { react: { optional: true } });
  const entries = Object.entries<string>(exports);
  const built = entries.map(([name, path]) => [name, path.replace(/^\.(.*)ts$/, "./dist$1js")]);
  assertEquals(npm.exports, Object.fromEntries(built));

  const graphs = await Promise.all([cli, ...entries.map(([, path]) => path)].map(graphOf));
  const imported = graphs.flat().flatMap((url) => {
    const [, name, version] = /^npm:\/?(.+)@([\d.]+)/.exec(url) ?? [];
    if (/^(@types\/)?react$/.test(name)) return [];
    // The cluster reaches into the NATS client's transport, which any other version may change.
    return name ? [[name, name.startsWith("@nats-io/") ? version : `^${version}`]] : [];
  });
  assertEquals({ ...npm.dependencies, ...npm.optionalDependencies }, Object.fromEntries(imported));
  assertEquals(
    /deno@(\S+)/.exec(npm.scripts.prepare)![1],
    /DENO_VERSION=(\S+)/.exec(read(".ci/run"))![1],
  );
});

Deno.test("the web entry point works when imported by URL", async () => {
  const { Room, serve } = await import("../../mod.ts");
  const { web } = await import("../../src/web/mod.ts");
  await using host = await serve(new Room(), { port: 0, web: web({ static: ROOT }) });
  const base = `http://127.0.0.1:${host.port}`;
  using folder = temporaryFolder({
    "main.ts": `
      import { Room, serve } from "${base}/mod.ts";
      import { web } from "${base}/src/web/mod.ts";
      await using server = await serve(new Room(), { port: 0, web: web({ inspector: "open" }) });
      for (const path of ["propwire.js", "inspector/main.js"]) {
        const response = await fetch("http://127.0.0.1:" + server.port + "/" + path);
        console.log(response.status, (await response.text()).length > 1000);
      }`,
  });
  const flags = ["--quiet", "--reload=" + base, "--allow-import", "--allow-net", "--allow-env"];
  const output = await runIn(folder.path, Deno.execPath(), "run", ...flags, "main.ts");
  assertEquals(output, "200 true\n200 true\n");
});
