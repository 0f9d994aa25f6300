import {
  assertEquals,
  assertGreater,
  assertGreaterOrEqual,
  assertLess,
  assertMatch,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { fileURLToPath } from "node:url";
import { PropwireError } from "../../src/base/errors.ts";
import { withStore as whileStarted } from "../../src/cli/shared/stores.ts";
import { type RoomLog, sqliteStore, type Store } from "../../src/store/mod.ts";
import { SqliteStore } from "../../src/store/sqlite.ts";
import { fileError } from "../../src/store/sqlite_errors.ts";
import { run } from "../journal/harness.ts";
import { objectsOf, SAMPLE_MEMBER, SAMPLE_OBJECTS, SAMPLE_SCHEMA } from "../journal/sample.ts";
import { record, storeSuite } from "./conformance.ts";
import { contentsOf } from "./contents.ts";

storeSuite("sqlite", async () => {
  const folder = await Deno.makeTempDir();
  return {
    store: () => sqliteStore(`${folder}/world.db`),
    dispose: () => Deno.remove(folder, { recursive: true }),
  };
});

function fileTest(name: string, test: (path: string, folder: string) => Promise<void>): void {
  Deno.test(name, async () => {
    const folder = await Deno.makeTempDir();
    try {
      await test(`${folder}/world.db`, folder);
    } finally {
      await Deno.remove(folder, { recursive: true });
    }
  });
}

function withStore<T>(path: string, use: (store: Store) => Promise<T>): Promise<T> {
  const store = sqliteStore(path);
  return whileStarted(store, () => use(store));
}

function withLog<T>(path: string, use: (log: RoomLog) => Promise<T>): Promise<T> {
  return withStore(path, async (store) => use(await store.open("hall", () => {})));
}

async function assertRefused(path: string, text: string): Promise<void> {
  const error = await assertRejects(() => withLog(path, (log) => log.read()), PropwireError, text);
  assertEquals(error.code, "store-failed");
  assertStringIncludes(error.message, path);
}

async function assertRefusedUnchanged(path: string, text: string): Promise<void> {
  const before = await Deno.readFile(path);
  await assertRefused(path, text);
  assertEquals(await Deno.readFile(path), before);
}

function execute(path: string, sql: string): void {
  const database = new DatabaseSync(path);
  database.exec(sql);
  database.close();
}

/** The arguments that run writer.ts with access to nothing but the store's own file. */
function writer(path: string, count: number, size: number): string[] {
  const script = fileURLToPath(new URL("writer.ts", import.meta.url));
  const access = [`--allow-read=${path}`, `--allow-write=${path}`];
  return ["run", "--no-config", ...access, script, path, `${count}`, `${size}`];
}

async function output(command: string, args: string[]): Promise<string> {
  const { stdout } = await new Deno.Command(command, { args, stderr: "inherit" }).output();
  return new TextDecoder().decode(stdout);
}

fileTest("a file of format version 1 opens", async (path) => {
  await Deno.copyFile(new URL("fixtures/version1.sqlite", import.meta.url), path);
  const rig = await withStore(path, (store) => run(store, { schema: SAMPLE_SCHEMA }));
  assertEquals(objectsOf(rig), SAMPLE_OBJECTS);
  assertEquals(rig.journal.restored, { lastMemberId: 5, locked: true, members: [SAMPLE_MEMBER] });
});

fileTest("a backup that is killed at any point reads as cut off", async (path, folder) => {
  const filling = await new SqliteStore(path).fill(false), killed = `${folder}/killed.db.partial`;
  await filling.put("hall", [new Uint8Array(100_000)]);
  const draft = Deno.readFileSync(`${path}.partial`);
  await filling.abandon();
  // Pages are written in order, and the first says how many there are.
  for (const length of [0, 4096, 8192, draft.length - 4096, draft.length]) {
    Deno.writeFileSync(killed, draft.subarray(0, length));
    await assertRejects(() => contentsOf(killed), PropwireError, "was cut off");
  }
});

fileTest("a second server is refused, in this process and in another", async (path) => {
  await withStore(path, async (store) => {
    const log = await store.open("hall", () => {});
    await assertRefused(path, "another server or program has it open");
    await assertRejects(() => store.start(() => []), PropwireError, "another server");
    // On POSIX, closing any descriptor of a file can drop the locks that its process holds.
    assertStringIncludes(await output(Deno.execPath(), writer(path, 1, 1)), "another server");
    await log.append(record(1));
  });
  assertEquals(await withLog(path, (log) => log.read()), [record(1)]);
});

fileTest("a killed server leaves no lock, and every record it acknowledged", async (path) => {
  const args = writer(path, 5000, 20_000);
  const child = new Deno.Command(Deno.execPath(), { args, stdout: "piped" }).spawn();
  let text = "";
  let killed = false;
  for await (const chunk of child.stdout.pipeThrough(new TextDecoderStream())) {
    text += chunk;
    if (killed || text.length < 100) continue;
    child.kill("SIGKILL");
    killed = true;
  }
  assertEquals((await child.status).signal, "SIGKILL");
  const records = await withLog(path, (log) => log.read());
  assertGreaterOrEqual(records.length, text.match(/stored/g)!.length);
  records.forEach((each, i) => assertEquals(each, new Uint8Array(20_000).fill(i)));
});

fileTest("a write that finds no space is refused, and those before it are kept", async (path) => {
  const limited = ["-c", `trap '' XFSZ; ulimit -f 1024; exec "$@"`, "sh", Deno.execPath()];
  const text = await output("sh", [...limited, ...writer(path, 100, 100_000)]);
  assertMatch(text, /^(stored\n)+(Cannot use the store .*(disk is full|file size).*) \| \2\n$/);
  const records = await withLog(path, (log) => log.read());
  assertEquals(records.length, text.match(/stored/g)!.length);
  // Opening writes the room whole, so what the refused write alone takes would not do.
  assertGreaterOrEqual(+/It needs (\d+) MB free/.exec(text)![1] * 1e6, 2e6 + records.length * 1e5);
});

Deno.test("SQLite's error for a full disk is put in words", () => {
  const database = new DatabaseSync(":memory:");
  const error = assertThrows(() => database.exec("PRAGMA max_page_count = 1; CREATE TABLE t (a)"));
  database.close();
  assertStringIncludes(fileError("world.db", error).message, "the disk is full. Free some space");
});

fileTest("the file shrinks when its records do", async (path, folder) => {
  const size = (): number =>
    [...Deno.readDirSync(folder)]
      .reduce((sum, { name }) => sum + Deno.statSync(`${folder}/${name}`).size, 0);
  await withLog(path, async (log) => {
    const large = record(0, 1_000_000);
    for (let i = 0; i < 8; i++) await log.append(large);
    assertGreater(size(), 8_000_000);
    for (let i = 0; i < 3; i++) await log.replace(record(i));
    assertLess(size(), 2_200_000);
  });
  assertLess(size(), 32_768);
});

fileTest("a file that is not a store is refused and left as it is", async (path) => {
  execute(path, "CREATE TABLE notes (text)");
  await assertRefusedUnchanged(path, "the database of another program");
  for (const text of ['{ "orc": { "hp": 1 } }', "1"]) {
    await Deno.writeTextFile(path, text);
    await assertRefusedUnchanged(path, "not a SQLite database");
  }
});

fileTest("a newer file is refused and left as it is", async (path) => {
  await withLog(path, (log) => log.append(record(0)));
  execute(path, "PRAGMA user_version = 2");
  await assertRefusedUnchanged(path, "format version 2, and this release reads version 1");
});

fileTest("a damaged file is refused and left as it is", async (path) => {
  await withLog(path, async (log) => {
    for (let i = 0; i < 10; i++) await log.append(record(i, 3000));
    await log.close();
  });
  const intact = await Deno.readFile(path);
  for (let page = 0; page < intact.length; page += 4096) {
    await Deno.writeFile(path, intact.slice().fill(0, page, page + 4096));
    await assertRefusedUnchanged(path, "damaged");
    await Deno.writeFile(path, intact.subarray(0, page + 500));
    await assertRefusedUnchanged(path, "damaged");
  }
  await Deno.writeFile(path, intact);
  execute(path, "DELETE FROM parts WHERE position = 4");
  await assertRefusedUnchanged(path, "damaged");
});

fileTest("a path that can hold no file is explained", async (_, folder) => {
  await assertRefused(`${folder}/missing/world.db`, "its folder does not exist");
  await assertRefused(folder, "it is a folder");
  assertThrows(() => sqliteStore(""), TypeError, "expected the path of a file");
});

fileTest(
  "a replacement that fails halfway keeps the records that it was to replace",
  async (path) => {
    await withLog(path, (log) => log.append(record(0)));
    execute(
      path,
      `CREATE TRIGGER fault BEFORE INSERT ON parts WHEN length(new.bytes) = 777
     BEGIN SELECT raise(ABORT, 'a fault'); END`,
    );
    await withLog(path, async (log) => {
      await assertRejects(() => log.replace(record(1, 777)), PropwireError);
      await log.append(record(2));
    });
    assertEquals(await withLog(path, (log) => log.read()), [record(0), record(2)]);
  },
);

// Only a power cut would show this, so the store's own connection is asked.
fileTest("a commit waits for the disk", async (path) => {
  const { exec } = DatabaseSync.prototype;
  const databases = new Set<DatabaseSync>();
  DatabaseSync.prototype.exec = function (sql) {
    databases.add(this);
    exec.call(this, sql);
  };
  using _ = { [Symbol.dispose]: () => void (DatabaseSync.prototype.exec = exec) };
  await withLog(path, async (log) => {
    await log.append(record(0));
    const FULL = 2;
    const modes = [...databases].map((each) => each.prepare("PRAGMA synchronous").get()!);
    assertEquals(modes.map(({ synchronous }) => synchronous), [FULL]);
  });
});
