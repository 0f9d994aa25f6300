import { assertEquals, assertLess, assertMatch } from "@std/assert";
import { fileURLToPath } from "node:url";
import { connect } from "../../mod.ts";
import { namedFrame } from "../../src/wire/messages/upstream.ts";
import { Child } from "../cluster/child.ts";
import { entry, RawClient } from "../support/raw.ts";
import { PATIENT, until } from "../support/wait.ts";

const PROGRAM = fileURLToPath(new URL("programs/open_server.ts", import.meta.url));
const HEAP_MIB = 192;
const many = <T>(length: number, make: (n: number) => T) =>
  Array.from({ length }, (_, n) => make(n));

/** Fills a room until it is denied, and says why. With one wide character, text takes twice its size. */
async function fillRoom(url: string): Promise<string> {
  await using client = await connect(url, PATIENT);
  for (let n = 0;; n++) {
    const outcome = await client.propose((draft) =>
      draft.create(`${n}`, { text: "€".padEnd(1e6) })
    );
    if (outcome.status !== "accepted") return outcome.reason;
  }
}

/** Sends most of a large frame, and asks for large replies that it never confirms. */
async function fillQueues(url: string): Promise<RawClient> {
  const raw = await RawClient.connect(url, { room: "hall", login: { resumable: true } });
  raw.send(namedFrame("call", entry("large", null)));
  raw.line.write(Uint8Array.of(0x80, 0x80, 0x80, 0x04));
  raw.line.write(new Uint8Array(8_000_000));
  raw.answersPings = false;
  return raw;
}

Deno.test("while many members fill their own limits, a small heap holds and another plays on", async () => {
  const flags = [`--v8-flags=--max-old-space-size=${HEAP_MIB}`, "--no-config", "--allow-all"];
  await using server = new Child(Deno.execPath(), ["run", ...flags, PROGRAM]);
  await server.printed("port");
  const url = `tcp://127.0.0.1:${server.lines[0].split(" ")[1]}`;
  await using player = await connect(`${url}/hall`, { ...PATIENT, reconnect: false });
  let going = true, most = 0;
  const playing = (async () => {
    for (let n = 0; going; n++) {
      const outcome = await player.propose((draft) => {
        if (n > 0) draft.destroy(`step-${n - 1}`);
        draft.create(`step-${n}`, { n });
      });
      assertEquals(outcome.status, "accepted", server.lines.join("\n"));
      most = Math.max(most, await player.requests.call("held") as number);
    }
  })();
  const flood = async () => {
    for (const reason of await Promise.all(many(4, (n) => fillRoom(`${url}/store-${n}`)))) {
      assertMatch(reason, /limits.serverBytes/);
    }
    await using raws = new AsyncDisposableStack();
    const greedy = (await Promise.all(many(40, () => fillQueues(url)))).map((raw) => raws.use(raw));
    const evicted = () => greedy.filter(({ line }) => !line.open);
    await until(() => evicted().length >= 30, "those who hold most to be closed");
    // Their links are cut with their backlogs, so only the log is sure to say why.
    await server.printed("this client held most: limits.serverBytes");
  };
  await Promise.all([playing, flood().finally(() => going = false)]);
  await using _newcomer = await until(() => connect(`${url}/hall`, PATIENT).catch(() => undefined));
  assertLess(most, HEAP_MIB * 2 ** 20);
});
