import { assert, assertEquals, assertMatch } from "@std/assert";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { assertFails, pattern } from "../transport/support.ts";
import { ask, site, temporaryFolder, urlOf } from "./support.ts";

Deno.test("a folder's files come with their types, and a folder with its index", async () => {
  const large = pattern(1_500_001);
  using folder = temporaryFolder({
    "index.html": "home",
    "a b/index.html": "inner",
    "é.JS": "code",
    "empty.css": "",
    "large": large,
  });
  await using server = await site({ static: pathToFileURL(folder.path) });
  const cases = [
    ["/", "text/html; charset=utf-8", "home"],
    ["/a b?x=1", "text/html; charset=utf-8", "inner"],
    ["/é.JS?v=2", "text/javascript; charset=utf-8", "code"],
    ["/empty.css", "text/css; charset=utf-8", ""],
    ["/missing", "text/plain; charset=utf-8", "Not found\n"],
  ];
  for (const [path, ...expected] of cases) {
    const response = await fetch(urlOf(server) + path);
    assertEquals([response.headers.get("content-type"), await response.text()], expected);
  }
  assert(Buffer.from(large).equals(await (await fetch(`${urlOf(server)}/large`)).bytes()));
  assertMatch((await ask(server, "GET /a%20b?x=1")).text, /302[^]*location: \.\/a%20b\/\?x=1\r/);
  assertMatch((await ask(server, "HEAD /large")).text, /content-length: 1500001\r[^]*\r\n\r\n$/);
  assertEquals((await ask(server, "DELETE /large")).status, 405);
});

Deno.test("no path leads out of the folder or to a hidden file", async () => {
  using folder = temporaryFolder({
    "secret": "SECRET",
    "public-too/secret": "SECRET",
    "public/.env": "SECRET",
    "public/.git/config": "SECRET",
    "public/sub/page": "page",
  });
  const root = join(folder.path, "public");
  const links = { out: "../secret", up: "..", env: ".env", twin: "../public-too", ok: "sub/page" };
  for (const [name, target] of Object.entries(links)) Deno.symlinkSync(target, join(root, name));
  await using server = await site({ static: root });
  assertEquals((await ask(server, "GET /ok")).status, 200);
  const paths = "/../secret /%2e%2e/secret /..%2fsecret /sub/..%2f..%2fsecret /..%5csecret /.env " +
    "/%2eenv /.git/config /out /up/secret /env /twin/secret /sub/page%00 /%ff /% /sub/ //sub " +
    `/${folder.path}/secret /${"a".repeat(5000)}`;
  for (const path of paths.split(" ")) {
    assertEquals((await ask(server, `GET ${path}`)).status, 404, path);
  }
});

Deno.test("a browser gets a file again only when it has changed, and may ask for a part", async () => {
  using folder = temporaryFolder({ "a.txt": "0123456789" });
  await using server = await site({ static: folder.path });
  const get = (headers = {}) => ask(server, "GET /a.txt", headers);
  const [, etag] = /etag: (.*)\r/.exec((await get()).text)!;
  assertEquals((await get({ "if-none-match": etag })).status, 304);
  for (const [range, text] of [["2-4", "234"], ["7-", "789"], ["-2", "89"], ["8-99", "89"]]) {
    assertMatch((await get({ range: `bytes=${range}` })).text, RegExp(` 206 [^]*\r\n\r\n${text}$`));
  }
  assertEquals((await get({ range: "bytes=10-" })).status, 416);
  Deno.writeTextFileSync(join(folder.path, "a.txt"), "new");
  assertEquals((await get({ "if-none-match": etag })).status, 200);
  assertEquals((await get({ "if-range": etag, "range": "bytes=1-" })).status, 200);
});

Deno.test("a folder that is not there stops the start", async () => {
  using folder = temporaryFolder({ file: "" });
  for (const name of ["missing", "file"]) {
    await assertFails(site({ static: join(folder.path, name) }), "listen-failed", name);
  }
});
