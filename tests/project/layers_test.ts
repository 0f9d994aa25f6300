import { assert, assertEquals } from "@std/assert";

const root = new URL("../../", import.meta.url);
const read = (path: string) => Deno.readTextFileSync(new URL(path, root));

function* filesIn(folder: string): Generator<string> {
  for (const { name, isDirectory } of Deno.readDirSync(new URL(folder, root))) {
    if (isDirectory) yield* filesIn(`${folder}${name}/`);
    else if (name.endsWith(".ts") && !folder.includes("generated")) yield folder + name;
  }
}

/** What a file imports: a path from the root, or a specifier that is not relative. */
function importsOf(path: string): string[] {
  const code = read(path).replace(/\/\*\*.*?\*\//gs, "");
  return [
    ...code.matchAll(
      /(?:^(?:import|export|\}).* from |^import |\bimport\()"([^"\s]+)"(?:;$|\)| with)/gm,
    ),
  ]
    .map(([, to]) =>
      to.startsWith(".") ? new URL(to, root + path).href.slice(root.href.length) : to
    );
}

function graphOf(entry: string): string[] {
  const graph = new Set([entry]);
  for (const path of graph) {
    if (path.endsWith(".ts")) importsOf(path).forEach((to) => graph.add(to));
  }
  return [...graph];
}

const folderOf = (path: string) => /^src\/(\w+)\//.exec(path)?.[1];

Deno.test("imports point the way that the architecture page says", () => {
  const rows = [...read("docs/architecture.md").matchAll(/^\| (`[`\w, ]+)\|/gm)];
  const rank = new Map(rows.flatMap(([, cell], i) => cell.match(/\w+/g)!.map((name) => [name, i])));
  const wrong = [];
  for (const path of filesIn("src/")) {
    const from = folderOf(path);
    if (from === undefined) continue;
    assert(rank.has(from), `the page lacks ${from}`);
    for (const target of importsOf(path)) {
      const to = folderOf(target);
      if (to && to !== from && rank.get(to)! >= rank.get(from)!) wrong.push(`${path} -> ${target}`);
    }
  }
  assertEquals(wrong, []);
});

Deno.test("no import leads in a circle, not even one of types", () => {
  const circles: string[] = [];
  const done = new Set<string>();
  const visit = (path: string, trail: string[]): void => {
    if (trail.includes(path)) {
      circles.push([...trail.slice(trail.indexOf(path)), path].join(" -> "));
    } else if (/^src\/.*\.ts$/.test(path) && !path.includes("generated") && !done.has(path)) {
      for (const target of importsOf(path)) visit(target, [...trail, path]);
      done.add(path);
    }
  };
  for (const path of filesIn("src/")) visit(path, []);
  assertEquals(circles, []);
});

Deno.test("every source file opens with a comment that says what it is for", () => {
  const opening = /^(#!.*\n)?(\/\/ |\/\*\*[\s*]+)(?!Hot path|deno-|@)\S/;
  assertEquals([...filesIn("src/")].filter((path) => !opening.test(read(path))), []);
});

Deno.test("rooms and clients own no socket and no clock", () => {
  for (const path of [...filesIn("src/room/"), ...filesIn("src/client/")]) {
    assertEquals(importsOf(path).filter((to) => folderOf(to) === "transport"), [], path);
    const own =
      /\b(Deno\.|setTimeout|setInterval|queueMicrotask|Date\.now|performance\.|Math\.random|systemPlatform)/;
    assertEquals(own.exec(read(path))?.[0], undefined, path);
  }
});

Deno.test("servers and the inspector reach neither a room's roster nor its table", () => {
  const reach =
    /\.(roster|table)\b|\b(roster|table)\b[^;]*\}(: RoomCore| = [\w.#]*core)|\broster: \{/;
  for (const path of [...filesIn("src/server/"), ...filesIn("src/inspector/")]) {
    if (!path.includes("/page/")) assertEquals(reach.exec(read(path))?.[0], undefined, path);
  }
});

Deno.test("the hooks import only the app's own React, and nothing of a server", () => {
  const foreign = /^(?!src\/)|^src\/(room|server|testing)\//;
  assertEquals(graphOf("src/react/mod.ts").filter((path) => foreign.test(path)), ["react"]);
});

Deno.test("offline imports no package, nothing of Node and no socket", () => {
  const foreign = /^(?!src\/)|^src\/transport\/(dial|listen)\.ts/;
  assertEquals(graphOf("src/offline/mod.ts").filter((path) => foreign.test(path)), []);
});

Deno.test("mod.ts depends on no package", () => {
  const graph = graphOf("mod.ts");
  assert(graph.includes("src/wire/frame.ts"));
  assertEquals(graph.filter((path) => !/^(mod\.ts|src\/|node:)/.test(path)), []);
});
