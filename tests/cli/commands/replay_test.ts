import { assertEquals } from "@std/assert";
import { replay } from "../../../mod.ts";
import { Folder, task } from "../program.ts";
import { pageOf, recordMatch } from "../recording.ts";

Deno.test("replay serves its recording by ranges, and only to its own page", async () => {
  using folder = new Folder();
  const bytes = await recordMatch();
  folder.file("other.txt", "secret");
  await using program = task("replay", [folder.file("final #1.pwrec", bytes)]);
  const page = await pageOf(program), url = new URL("recording.pwrec", page);
  assertEquals(page.searchParams.get("file"), "final #1.pwrec");
  const get = async (url: URL, headers = {}) => {
    const response = await fetch(url, { headers });
    return [response.status, await response.bytes()];
  };
  assertEquals(await get(url, { range: "bytes=3-9" }), [206, bytes.slice(3, 10)]);
  assertEquals((await get(url, { origin: "http://localhost:3000" }))[0], 403);
  assertEquals((await get(url, { "x-forwarded-for": "192.0.2.1" }))[0], 403);
  assertEquals((await get(new URL("other.txt", page)))[0], 404);
  await using playback = await replay(url);
  await playback.seek(30_000);
  assertEquals(playback.model.get("ball")?.get("second"), 30);
  assertEquals(await program.stop(), 0);
});

Deno.test("replay says why a file cannot be played", async () => {
  using folder = new Folder();
  const damaged = (await recordMatch()).fill(0, 30, 60);
  await Promise.all([
    task("replay").fails(/Expected the FILE of a recording/, 2),
    task("replay", [folder.file("none")]).fails(/Cannot replay ".*none": no such file/),
    task("replay", [folder.path]).fails(/it is a folder/),
    task("replay", [folder.file("empty", "")]).fails(/empty": This is no propwire recording/),
    task("replay", [folder.file("bad", damaged)]).fails(/bad": The recording's start is damaged/),
  ]);
});
