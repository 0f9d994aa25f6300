import { assert, assertEquals, assertFalse, assertStringIncludes } from "@std/assert";
import { Folder, Program, ROOT } from "../cli/program.ts";

/** Serves the checkout as any static host would, and notes what is asked for. */
function host(): Deno.HttpServer<Deno.NetAddr> & { base: string; paths: string[] } {
  const paths: string[] = [];
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const { pathname } = new URL(request.url);
    paths.push(pathname);
    return Deno.readFile(ROOT + pathname).then(
      (bytes) => new Response(bytes, { headers: { "content-type": "text/plain" } }),
      () => new Response(null, { status: 404 }),
    );
  });
  return Object.assign(server, { base: `http://127.0.0.1:${server.addr.port}`, paths });
}

Deno.test("a publisher and a view import propwire by URL, with no config and no cache", async () => {
  await using files = host();
  await using server = new Program(["task", "server", "--port", "0"]);
  const url = await server.url();
  using folder = new Folder();
  using caches = new Folder();
  const run = (name: string): Program => {
    const source = Deno.readTextFileSync(`${ROOT}examples/${name}.ts`);
    folder.file(`${name}.ts`, source.replace("@propwire/propwire", `${files.base}/mod.ts`));
    const flags = ["--no-prompt", "--allow-net", "--allow-import=127.0.0.1"];
    const env = { DENO_DIR: caches.file(name) };
    return new Program(["run", ...flags, `${name}.ts`, url], { cwd: folder.path, env });
  };
  await using view = run("view");
  await view.printed("Watching as client 1");
  await using publisher = run("publisher");
  await publisher.succeeds();
  await view.printed("vanishes");
  assertEquals(await server.stop(), 0);
  assertEquals((await view.succeeds()).slice(1), [
    '"orc-2" appears',
    '"orc-2" looks like "orc.glb"',
    ...[0, 1, 2, 3, 4].map((x) => `"orc-2" moves to ${x} 0 0`),
    '"orc-2" vanishes',
  ]);
  assertEquals(view.stderr + publisher.stderr, "");
  assertEquals(files.paths.filter((path) => path === "/mod.ts").length, 2);
});

Deno.test("the command line runs from a URL, and fetches nothing of the cluster's", async () => {
  await using files = host();
  using folder = new Folder();
  const main = `${files.base}/src/cli/main.ts`;
  const flags = ["--no-prompt", `--reload=${files.base}`, "--allow-net", "--allow-env"];
  const args = ["run", ...flags, main, "server", "--port", "0"];
  await using server = new Program(args, { cwd: folder.path });
  const url = await server.url();
  assertStringIncludes(server.stdout, `run --allow-net --allow-env ${main} set ${url} orc hp 10`);
  const set = ["run", "--no-prompt", "--allow-net", main, "set", url, "orc", "hp", "10"];
  assertEquals(await new Program(set, { cwd: folder.path }).succeeds(), ["orc hp = 10"]);
  assert(files.paths.includes("/src/web/mod.ts"));
  assertFalse(files.paths.some((path) => path.includes("cluster")));
});
