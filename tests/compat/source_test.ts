import { assert, assertEquals, assertMatch } from "@std/assert";
import { cpSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { ROOT, runIn } from "../package/support.ts";
import { type Build, urlIn } from "./build.ts";
import { testReleases, testSince, today } from "./releases.ts";
import { scratch } from "./scratch.ts";

const PACKAGE = "@propwire/propwire";

const read = (...path: string[]) => Deno.readTextFileSync(join(...path));

function filesIn(folder: string, pattern: RegExp): string[] {
  const paths = readdirSync(folder, { recursive: true, encoding: "utf8" });
  const found = paths.filter((path) => pattern.test(path));
  assert(found.length > 0, `Nothing in ${folder} matches ${pattern}`);
  return found.map((path) => join(folder, path));
}

/** A user's project, in which the package is today's code. No released source is within reach. */
function project() {
  const folder = scratch();
  const imports = Object.fromEntries([
    ["@std/assert", import.meta.resolve("@std/assert")],
    ["react", JSON.parse(read(ROOT, "deno.json")).imports.react],
    ...Object.entries(today.exports)
      .map(([name, path]) => [PACKAGE + name.slice(1), urlIn(ROOT, path)]),
  ]);
  const config = { imports, lock: false, nodeModulesDir: "none" };
  Deno.writeTextFileSync(join(folder.path, "deno.json"), JSON.stringify(config));
  return { ...folder, deno: (...args: string[]) => runIn(folder.path, Deno.execPath(), ...args) };
}

/** The names that each entry point exports, types too, from the release's own record of its API. */
function exportedNames(release: Build): [entry: string, names: string[]][] {
  return read(release.root, "tests/package/api.txt").split(/^# /m).slice(1).map((section) => [
    section.slice(0, section.indexOf("\n")),
    [...new Set(section.match(/(?<=^export (?:\{|(?:declare )?(?!declare)\w+) )\w+/gm))],
  ]);
}

testReleases("its examples compile against today's code", async (release) => {
  using user = project();
  cpSync(join(release.root, "examples"), user.path, { recursive: true });
  // Vite's configuration needs Vite, which the package's own suite installs.
  await user.deno("check", ...filesIn(user.path, /(?<!vite\.config)\.ts$/));
});

/** Names that a released type test took from inside the package. They were never promised. */
const INNER_NAMES = /\b(catalogOf|schemaFromJson)\b/;

/** A released type test as a user would have written it. */
function asUsers(code: string, release: Build): string {
  const entries = new Map(Object.entries(release.exports).map(([name, path]) => [path, name]));
  return code.split(/^(?=import |Deno\.test\()/m).filter((part) => !INNER_NAMES.test(part)).join("")
    // Some take public names from the files that defined them, whose paths were never promised.
    // Those imports go to the main entry point, where a name that is not public fails to compile.
    .replace(
      /"(?:\.\.\/)+((?:mod|src\/[\w/]+)\.ts)"/g,
      (_, path) => `"${PACKAGE}${entries.get(`./${path}`)?.slice(1) ?? ""}"`,
    );
}

testReleases("its type tests compile and pass against today's code", async (release) => {
  using user = project();
  filesIn(join(release.root, "tests"), /\btypes_test\.ts$/).forEach((path, i) => {
    Deno.writeTextFileSync(join(user.path, `types_${i}_test.ts`), asUsers(read(path), release));
  });
  cpSync(join(release.root, "tests/package/project/types.mts"), join(user.path, "types.mts"));
  await user.deno("check", ...filesIn(user.path, /\.m?ts$/));
  await user.deno("test", "--allow-all", "--no-check");
});

// 0.2 has every entry point and export of 0.1.
testSince("0.2", "its entry points keep their names, paths and exports", async (release) => {
  const npmNames = ({ root }: Build) => Object.keys(JSON.parse(read(root, "package.json")).exports);
  assertEquals(npmNames(release).filter((name) => !npmNames(today).includes(name)), []);
  assertEquals(Object.values(release.exports).filter((path) => !existsSync(join(ROOT, path))), []);

  using user = project();
  const entries = exportedNames(release);
  assertEquals(entries.map(([entry]) => entry), Object.keys(release.exports));
  // In the user's project, which has React.
  const valuesOf = async ({ root }: Build): Promise<string[][]> => {
    const urls = Object.values(release.exports).map((path) => urlIn(root, path));
    const code = `const modules = await Promise.all(${
      JSON.stringify(urls)
    }.map((url) => import(url)));
      Deno.writeTextFileSync("values.json", JSON.stringify(modules.map(Object.keys)));`;
    await user.deno("eval", code);
    return JSON.parse(read(user.path, "values.json"));
  };
  const [valuesNow, valuesThen] = [await valuesOf(today), await valuesOf(release)];
  for (const [i, [entry, names]] of entries.entries()) {
    const path = release.exports[entry];
    // A program that imports by URL names the path, and any other the entry point.
    for (const [j, from] of [urlIn(ROOT, path), PACKAGE + entry.slice(1)].entries()) {
      const code = `export type { ${names.join(", ")} } from ${JSON.stringify(from)};`;
      Deno.writeTextFileSync(join(user.path, `entry_${i}_${j}.ts`), code);
    }
    const [now, values] = [valuesNow[i], valuesThen[i]];
    assertEquals(values.filter((name) => !names.includes(name)), [], `unlisted in ${entry}`);
    assertEquals(values.filter((name) => !now.includes(name)), [], `gone from ${entry}`);
  }
  await user.deno("check", ...filesIn(user.path, /\.ts$/));
  const cli = join(ROOT, release.exports["./cli"]);
  assertMatch(await user.deno("run", "--allow-all", cli, "server", "--help"), /--port/);
});
