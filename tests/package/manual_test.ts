import { assert, assertEquals } from "@std/assert";
import { dirname, join } from "node:path";
import config from "../../deno.json" with { type: "json" };
import { ROOT, runIn } from "./support.ts";

const deno = (...args: string[]) => runIn(ROOT, Deno.execPath(), ...args);
const read = (path: string) => Deno.readTextFileSync(join(ROOT, path));
const entries = Object.values(config.exports);
const docs = [...Deno.readDirSync(join(ROOT, "docs"))]
  .flatMap(({ name }) => name.endsWith(".md") ? `docs/${name}` : []);
const pages = ["README.md", ...docs];

Deno.test("the API is the one on record", async () => {
  await deno("task", "api", "--check");
});

Deno.test("every export has a doc comment, and no internal type shows", async () => {
  await deno("doc", "--lint", ...entries);
});

Deno.test("the code in the README, the docs and the doc comments type-checks", async () => {
  await deno("check", "--doc-only", ...pages);
  await deno(
    "check",
    "--doc-only",
    "mod.ts",
    "src/{model,view,schema,room,connect,server,store,cluster,testing,observe,offline,react,viewer}/*.ts",
    "src/web/mod.ts",
  );
});

Deno.test("the README lists every page", () => {
  assertEquals(docs.filter((path) => !read("README.md").includes(`(${path})`)), []);
});

Deno.test("no permission flag has single quotes, which cmd.exe passes on", () => {
  assertEquals(pages.filter((page) => /--allow-\w+='/.test(read(page))), []);
});

Deno.test("every link leads to a file, and every task named exists", () => {
  const anchor = (heading: string) =>
    heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-");
  for (const page of pages) {
    for (const [, file, section] of read(page).matchAll(/\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)/g)) {
      const target = file === "" ? page : join(dirname(page), file);
      Deno.statSync(join(ROOT, target));
      const headings = section ? [...read(target).matchAll(/^#+ (.*)/gm)] : [];
      assert(
        !section || headings.some(([, text]) => anchor(text) === section),
        `${page}: #${section}`,
      );
    }
    for (const [, task] of read(page).matchAll(/deno task ([a-z][\w:]*)/g)) {
      assert(task in config.tasks, `${page}: ${task}`);
    }
  }
});
