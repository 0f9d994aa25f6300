import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { connect, replay, Room, serve, spectate } from "../../../mod.ts";
import { createFile, recorderIn } from "../../../src/cli/commands/server/recordings.ts";
import { PATIENT, until } from "../../support/wait.ts";
import { Folder, task } from "../program.ts";

const namesIn = (path: string) => Array.from(Deno.readDirSync(path), ({ name }) => name);

Deno.test("the ready server takes spectators, and records each room in a file of its own", async () => {
  using folder = new Folder();
  const tapes = folder.file("tapes");
  const flags = ["--port=0", "--spectators", "--password=secret", "--record", tapes];
  await using server = task("server", flags);
  const url = await server.url(), options = { ...PATIENT, password: "secret" };
  await assertRejects(() => connect(`${url}/locked`, { ...options, password: "wrong" }));
  // Whoever archives recordings may take the whole folder away.
  Deno.removeSync(tapes);
  const names = ["", "a/b", "a_b", "../../out", "..\\out", "é".repeat(30)];
  await Promise.all(names.map(async (name) => {
    const room = `${url}/${encodeURIComponent(name)}`;
    await using client = await connect(room, options);
    client.model.create("sign", { name });
    await client.sync();
    await using viewer = await spectate(room, { password: "secret" });
    await until(() => viewer.model.get("sign")?.get("name") === name);
  }));
  assertEquals(await server.stop(), 0, server.stderr);
  assertEquals(namesIn(folder.path), ["tapes"]);
  const recorded = await Promise.all(
    namesIn(tapes).map(async (file) => {
      assertMatch(file, /^[\d-]+T[\d.-]+Z-[\w-]+(\.\d+)?\.pwrec$/);
      assertEquals(Deno.statSync(`${tapes}/${file}`).mode! & 0o077, 0);
      await using playback = await replay(Deno.readFileSync(`${tapes}/${file}`));
      await playback.seek(Infinity);
      return playback.model.get("sign")?.get("name");
    }),
  );
  assertEquals(recorded.sort(), names.sort());
});

Deno.test("a recording that fails is logged with its room's name, and the room goes on", async () => {
  using folder = new Folder();
  const room = new Room(), errors: Error[] = [], tapes = folder.file("tapes");
  room.on("error", (error) => errors.push(error as Error));
  recorderIn(tapes)(room, "hall");
  Deno.removeSync(tapes);
  folder.file("tapes", "text");
  await using server = await serve(room, { listen: false });
  await until(() => errors.length);
  assertMatch(errors[0].message, /^Cannot record the room "hall" in ".*tapes": it is a file/);
  await using client = await server.connect();
  assertEquals(client.status, "connected");
});

Deno.test("recordings stay within --record-bytes, older ones counted, and the room goes on", async () => {
  using folder = new Folder();
  folder.file("old.pwrec", "x".repeat(50_000));
  await using server = task("server", [
    "--port=0",
    "--record",
    folder.path,
    "--record-bytes=100000",
  ]);
  await using client = await connect(await server.url(), PATIENT);
  const sign = client.model.create("sign");
  for (let n = 0; n < 9; n++) {
    sign.set("text", `${n}`.repeat(10_000));
    await client.sync();
  }
  await until(() => /would take over 100000 bytes/.test(server.stderr));
  await client.sync();
  const [name, old] = namesIn(folder.path).sort(), bytes = Deno.readFileSync(folder.file(name));
  assertEquals([old, bytes.length <= 50_000], ["old.pwrec", true]);
  await using playback = await replay(bytes);
  await playback.seek(Infinity);
  assertMatch(`${playback.model.get("sign")?.get("text")}`, /^\d/);
});

Deno.test("a recording never overwrites a file of the same name", async () => {
  using folder = new Folder();
  const time = new Date(0);
  for (const room of ["a/b", "a_b"]) await (await createFile(folder.path, room, time)).close();
  assertEquals(namesIn(folder.path).sort(), [
    "1970-01-01T00-00-00.000Z-a_b.2.pwrec",
    "1970-01-01T00-00-00.000Z-a_b.pwrec",
  ]);
});

Deno.test("the ready server does not start if it cannot record", async () => {
  using folder = new Folder();
  await using server = task("server", ["--port=0", "--record", folder.file("taken", "text")]);
  await server.fails(/Cannot record in ".*taken": it is a file/);
});
