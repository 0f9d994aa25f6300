import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { Room, serve } from "../../mod.ts";
import { tryOut } from "../../src/transport/direct/access.ts";
import { libcDescriptor } from "../../src/transport/direct/libc.ts";
import { assertPulls, program, run } from "./support.ts";

const DENO = [Deno.execPath(), "run", "--no-config", "--allow-net"] as const;
const ignore = Deno.build.os !== "linux";

Deno.test("reading at the tick holds on Deno with --allow-ffi", { ignore }, async () => {
  assertPulls(await run(...DENO, "--allow-ffi", program("pulled.ts")), /directly/);
});

Deno.test("reading at the tick holds on Deno without it, and asks for no permission", async () => {
  assertPulls(await run(...DENO, program("pulled.ts")), /through the runtime/);
});

Deno.test("reading at the tick holds on Node", async () => {
  const folder = await Deno.makeTempDir(), main = `${folder}/main.mjs`;
  try {
    await run(DENO[0], "bundle", "--no-config", "--output", main, program("pulled.ts"));
    assertPulls(await run("node", main), /directly/);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});

Deno.test("on Node without descriptors, the log says that input is read as it comes", async () => {
  const folder = await Deno.makeTempDir(), access = `${folder}/access.mjs`;
  const source = import.meta.resolve("../../src/transport/direct/access.ts");
  // As on Windows.
  const script = `fs.fstatSync = () => ({ isSocket: () => false });
    require("node:module").syncBuiltinESMExports();
    import(process.argv[1]).then((it) => it.socketAccess()).then(({ way }) => console.log(way));`;
  try {
    await run(DENO[0], "bundle", "--no-config", "--output", access, source);
    assertMatch(await run("node", "--eval", script, access), /^as input comes .*no descriptor/);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});

Deno.test(
  "the check at start finds a runtime whose private parts have changed",
  { ignore },
  async () => {
    const broken = (methods: object) => (socket: object) =>
      Object.assign(libcDescriptor(socket)!, methods);
    await tryOut(libcDescriptor);
    await assertRejects(() => tryOut(() => undefined), Error, "no descriptor");
    await assertRejects(() => tryOut(broken({ write: () => 0 })), Error, "bytes differ");
    const inventing = { read: (into: Uint8Array) => (into[0] = 99, 1) };
    await assertRejects(() => tryOut(broken(inventing)), Error);
  },
);

Deno.test("the log says how sockets are read", async () => {
  for (
    const [readAtTick, way] of [[undefined, /at the tick/], [false, /as input comes/]] as const
  ) {
    const lines: string[] = [];
    const logger = { info: (line: string) => void lines.push(line), error() {} };
    await using _ = await serve(new Room(), { port: 0, readAtTick, logger });
    const said = lines.filter((line) => line.startsWith("reading sockets"));
    assertEquals(said.length, 1);
    assertMatch(said[0], way);
  }
});
