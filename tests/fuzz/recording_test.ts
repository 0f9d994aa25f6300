import { assert, assertEquals, assertRejects } from "@std/assert";
import { crc32 } from "node:zlib";
import { PropwireError } from "../../mod.ts";
import { openPlayback } from "../../src/viewer/playback.ts";
import { RecordingWriter } from "../../src/wire/recording/writer.ts";
import { VirtualNetwork } from "../support/virtual.ts";
import { FIXTURE, stateAt } from "../viewer/fixture.ts";
import { CountingBlob } from "../viewer/support.ts";

const whole = Deno.readFileSync(FIXTURE);
const KINDS = ["", "terms", "tick", "jump", "state", "end"] as const;

/** The fixture's records, read as docs/protocol-recordings.md says, and by none of the library's code. */
function recordsOf(file: Uint8Array) {
  const stream = file.filter((_, at) => at < 16_384 || at % 16_384 >= 16), records = [];
  const view = new DataView(stream.buffer);
  for (let at = 9; at < stream.length;) {
    const end = at + 11 + view.getUint32(at, true), position = view.getUint32(at + 5, true);
    assertEquals(view.getUint32(end, true), crc32(stream.subarray(at, end)));
    records.push({ kind: KINDS[stream[at + 4]], position, body: stream.slice(at + 11, end) });
    at = end + 4;
  }
  return records;
}

function isClear(error: unknown): void {
  const codes = ["protocol-error", "version-mismatch", "closed"];
  assert(error instanceof PropwireError && codes.includes(error.code), `${(error as Error).stack}`);
}

/** Opens, seeks and plays. If `right`, all that is shown must be what was recorded. */
async function exercise(bytes: Uint8Array, net: VirtualNetwork, right: boolean): Promise<number> {
  const playback = await openPlayback(bytes, {}, net.platform).catch(isClear);
  if (!playback) return -1;
  const errors: unknown[] = [];
  const check = () => right && assertEquals(playback.model.toJSON(), stateAt(playback.position));
  playback.on("error", (error) => errors.push(error));
  for (const share of [net.random(), 1, net.random()]) {
    await playback.seek(Math.floor(playback.duration * share)).catch(isClear);
    check();
  }
  await Promise.resolve().then(() => playback.play(1e15)).catch(isClear);
  await net.until(() => !playback.playing);
  check();
  errors.filter((error) => !/undeclared event/.test(`${error}`)).forEach(isClear);
  await playback.close();
  return playback.duration;
}

Deno.test("a file that is cut anywhere plays up to the cut", async () => {
  const net = new VirtualNetwork(1), cuts = [0, 8, 9, 30, whole.length - 1, whole.length];
  for (const page of [16_384, 32_768]) {
    for (const by of [-1, 0, 1, 15, 16, 17]) cuts.push(page + by);
  }
  for (let i = 0; i < 60; i++) cuts.push(Math.floor(net.random() * whole.length));
  let last = -1;
  for (const cut of cuts.sort((a, b) => a - b)) {
    const duration = await exercise(whole.subarray(0, cut), net, true);
    assert(duration >= last && (cut < 2000 || duration >= cut / whole.length * 20_000 - 1000));
    last = duration;
  }
  assertEquals(last, 20_000);
});

Deno.test("a damaged file shows only what was recorded, or gives a clear error", async () => {
  const net = new VirtualNetwork(2), below = (count: number) => Math.floor(net.random() * count);
  for (let i = 0; i < 150; i++) {
    const bytes = whole.slice();
    const at = i % 5 === 0 ? 16_384 * below(3) + below(16) : below(bytes.length);
    if (i % 3 > 0) bytes[at] ^= 1 << below(8);
    else bytes.fill(i % 2 * 255, at, at + below(3000));
    await exercise(bytes, net, true);
  }
});

Deno.test("a hostile file with right checksums gives a clear error or plays", async () => {
  const net = new VirtualNetwork(3), below = (count: number) => Math.floor(net.random() * count);
  const [first, ...all] = recordsOf(whole), records = all.slice(0, 60);
  const terms = JSON.parse(new TextDecoder().decode(first.body));
  const odd = [null, -1, 1e308, "x", [], {}, { properties: 1 }, { valueBytes: -1 }];
  for (let i = 0; i < 600; i++) {
    const changed = i % 10 === 0 ? { [Object.keys(terms)[below(3)]]: odd[below(odd.length)] } : {};
    const writer = new RecordingWriter({ ...terms, ...changed }, 0), victim = below(records.length);
    records.forEach(({ kind, position, body }, index) => {
      if (index === victim) {
        body = body.slice(0, i % 7 === 0 ? below(body.length) : undefined);
        for (let n = below(4); n >= 0; n--) {
          body[below(body.length)] = [0, 255, below(256)][below(3)];
        }
        if (i % 11 === 0) kind = KINDS[1 + below(5)];
        if (i % 13 === 0) position = below(2 ** 47);
      }
      writer.add(kind as "tick", position, [body]);
    });
    await exercise(writer.take(), net, false);
  }
});

Deno.test("a false length is not read, and a later version is named as such", async () => {
  const { platform } = new VirtualNetwork(4), bytes = new Uint8Array(4_000_000);
  bytes.set(whole);
  bytes.fill(255, 9, 13);
  const blob = new CountingBlob([bytes]);
  await assertRejects(() => openPlayback(blob, {}, platform), PropwireError, "damaged");
  assert(blob.read < 100_000);
  bytes[8] = 2;
  const error = await assertRejects(() => openPlayback(bytes, {}, platform), PropwireError);
  assertEquals(error.code, "version-mismatch");
});
