// Writes what servers send to browsers into src/web/generated/. They are modules that export text,
// because a module is the one kind of file that loads alike by URL, from JSR and on Node.
// With --check it writes nothing, and fails if a file is out of date.
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { minify } from "npm:terser@5.51.4";
import { innerNames } from "./inner_names.ts";

const ROOT = new URL("../", import.meta.url);
const PAGE = "src/inspector/page/";
const BROWSER = "src/browser/mod.ts";
const NOTICE = "// Written by `deno task bundle`. Do not edit.\n";

/** Shortens the properties that no program, server or runtime can know by name. */
function withShortProperties(entry: string) {
  const api = Deno.readTextFileSync(new URL("tests/package/api.txt", ROOT));
  const names = innerNames(fileURLToPath(new URL(entry, ROOT)));
  // Terser itself keeps every name that JavaScript or the DOM has.
  return { properties: { regex: RegExp(`^(${names.join("|")})$`), reserved: api.match(/\w+/g)! } };
}

async function bundle(entry: string, mangle = {}): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["bundle", "--quiet", "--minify", "--platform=browser", entry],
    cwd: fileURLToPath(ROOT),
  }).output();
  const decoder = new TextDecoder();
  if (!success) throw new Error(`Cannot bundle ${entry}:\n${decoder.decode(stderr)}`);
  // A second minifier saves another 2 kB of the gzipped client.
  const compress = { passes: 2, lhs_constants: false };
  const options = { module: true, ecma: 2020, compress, mangle } as const;
  return (await minify(decoder.decode(stdout), options)).code!;
}

/** The inspector's files by name: its two scripts bundled, and its HTML, CSS and SVG. */
async function pageAssets(): Promise<Record<string, string>> {
  const folder = new URL(PAGE, ROOT);
  const assets: Record<string, string> = {};
  for (const name of Array.from(Deno.readDirSync(folder), ({ name }) => name).sort()) {
    if (name === "main.ts" || name === "replay.ts") {
      assets[name.replace(/ts$/, "js")] = await bundle(PAGE + name);
    } else if (/\.(html|css|svg)$/.test(name)) {
      assets[name] = await Deno.readTextFile(new URL(name, folder));
    }
  }
  return assets;
}

const client = JSON.stringify(await bundle(BROWSER, withShortProperties(BROWSER)));
const assets = JSON.stringify(existsSync(new URL(PAGE, ROOT)) ? await pageAssets() : {}, null, 2);
const modules = {
  "client.ts": `export const CLIENT: string = ${client};`,
  "inspector.ts": `export const FILES: Readonly<Record<string, string>> = ${assets};`,
};

for (const [name, code] of Object.entries(modules)) {
  const path = `src/web/generated/${name}`;
  const file = new URL(path, ROOT);
  const text = `${NOTICE}${code}\n`;
  if (existsSync(file) && await Deno.readTextFile(file) === text) continue;
  if (Deno.args.includes("--check")) {
    console.error(`${path} is out of date: run \`deno task bundle\``);
    Deno.exitCode = 1;
  } else {
    await Deno.writeTextFile(file, text);
    console.log(`wrote ${path}`);
  }
}
