// What only a server needs stays out of a page, unless the page makes a `Model` of its own.
import { assertEquals } from "@std/assert";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { temporaryFolder } from "../web/support.ts";
import { ROOT, runIn } from "./support.ts";

const STANDALONE = [
  "model/editor.ts",
  "model/usage.ts",
  "model/weight.ts",
  "model/columns/server_column.ts",
  "model/columns/server_positions.ts",
];
const ROOMS_ONLY = [
  "model/columns/shaped_write.ts",
  "schema/values/list_diff.ts",
  "wire/patches/patch_writer.ts",
  "wire/state/state_writer.ts",
];

/** Bundles a page. A bundle that is not minified names each module that it holds in a comment. */
async function bundleOf(names: string): Promise<{ code: string; serverModules: string[] }> {
  const from = pathToFileURL(join(ROOT, "src/browser/mod.ts")).href;
  using folder = temporaryFolder({ "page.ts": `export { ${names} } from "${from}";` });
  const page = join(folder.path, "page.ts");
  const code = await runIn(ROOT, Deno.execPath(), "bundle", "--quiet", "--platform=browser", page);
  const serverModules = [...STANDALONE, ...ROOMS_ONLY].filter((name) =>
    code.includes(`src/${name}\n`)
  );
  return { code, serverModules };
}

Deno.test("a page that connects, draws and predicts holds no server module", async () => {
  const { serverModules } = await bundleOf("connect, defineActions, PropertySetter, View");
  assertEquals(serverModules, []);
});

Deno.test("a page that names Model can make one, and holds nothing of rooms", async () => {
  const { code, serverModules } = await bundleOf("Model");
  assertEquals(serverModules, STANDALONE);
  const { Model } = await import(`data:text/javascript,${encodeURIComponent(code)}`);
  const model = new Model();
  model.create("orc", { bag: { gold: 1 } }).setItem("bag", "gold", 2);
  assertEquals(model.toJSON(), { orc: { bag: { gold: 2 } } });
});

Deno.test("a page without defineActions holds nothing of prediction or of steps", async () => {
  const modulesOf = async (names: string) =>
    (await bundleOf(names)).code.match(/src\/(prediction\/\S+|wire\/step\.ts)$/gm) ?? [];
  assertEquals(await modulesOf("connect, PropertySetter, View"), ["src/prediction/contract.ts"]);
  assertEquals((await modulesOf("connect, defineActions")).includes("src/wire/step.ts"), true);
});
