// A failure here means that programs already released can no longer talk to this one.
import { assert, assertEquals } from "@std/assert";
import { createHmac, pbkdf2Sync } from "node:crypto";
import type { Client } from "../../mod.ts";
import { Reader } from "../../src/base/reader.ts";
import { openClient } from "../../src/connect/open.ts";
import { bodyOf, frameOf, typeOf } from "../../src/wire/frame.ts";
import { VirtualNetwork, type VirtualPair } from "../support/virtual.ts";
import { until } from "../support/wait.ts";
import { World } from "../support/world.ts";
import { PLAYS } from "./plays.ts";
import { SCENE_TIME, SERVING, Tap, TAPE, type Tape, unpack } from "./tape.ts";
import { Witness } from "./witness.ts";

// Written out, so that they do not follow a change of the code.
const [CHALLENGE, WELCOME, CLOSE, TICK, HELLO, LOGIN] = [1, 2, 3, 16, 64, 65];
const from = (first: number, last: number) =>
  Array.from({ length: last - first + 1 }, (_, n) => first + n);
const TYPES = {
  down: [...from(1, 5), ...from(16, 25), ...from(32, 34)],
  up: [...from(64, 66), ...from(80, 89)],
};

const tape: Tape = JSON.parse(await Deno.readTextFile(TAPE));
const IGNORE = { data() {}, closed() {} };

function jsonOf(frame: Uint8Array) {
  const body = bodyOf(frame);
  return JSON.parse(body.utf8(body.remaining));
}

/** The first frame of one of these types, waiting in real time because proofs take it. */
function awaitFrame(net: VirtualNetwork, tap: Tap, ...types: number[]): Promise<Uint8Array> {
  const find = () => tap.frames.find((frame) => types.includes(typeOf(frame)));
  return until(() => net.settle().then(find), `a frame of type ${types.join(" or ")}`);
}

function assertKnown(direction: "up" | "down", frames: Uint8Array[]): void {
  assertEquals(frames.map(typeOf).filter((type) => !TYPES[direction].includes(type)), []);
}

const keys = new Map<string, Uint8Array>();

function prove(password: string, { nonce, salt }: { nonce: string; salt: string }): string {
  const name = `${password} ${salt}`;
  if (!keys.has(name)) keys.set(name, pbkdf2Sync(password, salt, 100_000, 32, "sha256"));
  return createHmac("sha256", keys.get(name)!).update(nonce).digest("hex");
}

/** A recorded receipt, with no more bytes than today's encoding of the same ticks has taken. */
function fitReceipt(receipt: Uint8Array, sent: Uint8Array[]): Uint8Array {
  const most = sent.reduce((sum, frame) => sum + (typeOf(frame) >= TICK ? frame.length : 0), 0);
  const body = new Reader(receipt, 2);
  const fields = [body.uint(), Math.min(body.uint(), most), body.uint()];
  return frameOf(receipt[1], (writer) => fields.forEach((field) => writer.uint(field)));
}

/** Release 0.1 told of a resume only after the events that had waited for it, which was wrong. */
function reconnectFirst(heard: readonly string[]): string[] {
  const resumed = heard.findIndex((line) => line.startsWith("reconnect"));
  const event = heard.findIndex((line) => line.startsWith("event"));
  if (event < 0 || resumed < event) return [...heard];
  return heard.toSpliced(resumed, 1).toSpliced(event, 0, heard[resumed]);
}

Deno.test("the recording has every frame of version 1", () => {
  const takes = Object.values(tape).flatMap((play) => Object.values(play));
  for (const direction of ["up", "down"] as const) {
    const frames = takes.flatMap((take) => [...unpack(take[direction])])
      .flatMap(([name, bytes]) => name === "preamble" ? [] : [typeOf(bytes)]);
    assertEquals([...new Set(frames)].sort((a, b) => a - b), TYPES[direction]);
  }
});

for (const [title, takes] of Object.entries(tape)) {
  const play = PLAYS[title];

  Deno.test(`today's client understands a recorded server of version 1: ${title}`, async () => {
    const net = new VirtualNetwork();
    const witness = new Witness();
    const errors: unknown[] = [];
    const logger = { error: (_: string, error?: unknown) => void errors.push(error) };
    let link!: VirtualPair, up!: Tap;
    const dial = () => {
      up = new Tap(link = net.pair(), "up");
      link.server.receive(IGNORE);
      return Promise.resolve(link.client);
    };
    const routes = [{ url: "recorded", room: "", dial }];
    let client: Client | undefined;
    const opening = openClient(routes, { ...play.joining, logger }, net.platform);
    witness.client(opening, play.events).then((opened) => client = opened);

    for (const [name, take] of Object.entries(takes)) {
      const scene = play.scenes[name];
      witness.outcome(scene.client?.(client!));
      await net.settle();
      if (scene.loses) {
        const former = link;
        link.cut();
        await net.until(() => link !== former);
      }
      for (const [kind, bytes] of unpack(take.down)) {
        if (kind === "preamble") await awaitFrame(net, up, HELLO);
        link.server.write(bytes);
        await (kind === "challenge" ? awaitFrame(net, up, LOGIN) : net.settle());
      }
      await net.advance(SCENE_TIME);
      assertEquals(witness.take(), reconnectFirst(take.client), `In the scene "${name}"`);
      assertKnown("up", up.take());

      if (!take.up[0]?.startsWith("preamble")) continue;
      assertEquals(up.preamble, take.up[0]);
      const [, [, hello], [, login]] = unpack(take.up);
      for (const [n, recorded] of [hello, login].map(jsonOf).entries()) {
        const today = jsonOf(up.frames[n]);
        if (recorded.resume) recorded.resume = { ...today.resume, ...recorded.resume };
        assertEquals(today, { ...today, ...recorded }, `The handshake in the scene "${name}"`);
      }
    }
    assertEquals(errors, []);
  });

  Deno.test(`today's server understands a recorded client of version 1: ${title}`, async () => {
    const room = play.room();
    await using world = await World.of(room, { ...SERVING, ...play.serving });
    const { net } = world;
    const witness = new Witness().room(room, play.events);
    let link!: VirtualPair, down!: Tap;
    let welcome: Record<string, unknown> | undefined;

    // What a server draws at random cannot be recorded, so the login takes today's in its place.
    const logIn = async (recorded: Uint8Array) => {
      const challenge = jsonOf(await awaitFrame(net, down, CHALLENGE));
      const login = jsonOf(recorded);
      const { password, adminPassword } = play.joining;
      if (login.proof) login.proof = prove(password!, challenge);
      if (login.adminProof) login.adminProof = prove(adminPassword!, challenge);
      const { secret, epoch } = welcome ?? {};
      if (login.resume) login.resume = { ...login.resume, secret, epoch };
      const json = new TextEncoder().encode(JSON.stringify(login));
      link.client.write(frameOf(LOGIN, (writer) => writer.raw(json)));
      await awaitFrame(net, down, TICK, CLOSE);
    };

    for (const [name, take] of Object.entries(takes)) {
      const scene = play.scenes[name];
      if (scene.loses) link.cut();
      await scene.server?.(room, world);
      for (const [kind, bytes] of unpack(take.up)) {
        if (kind === "preamble") {
          down = new Tap(link = world.dial(), "down");
          link.client.receive(IGNORE);
        }
        if (kind === "receipt") room.flush();
        if (kind === "login") await logIn(bytes);
        else link.client.write(kind === "receipt" ? fitReceipt(bytes, down.frames) : bytes);
        await net.settle();
      }
      room.flush();
      await net.advance(SCENE_TIME);
      const frames = down.take();
      witness.answers(frames);
      assertEquals(witness.take(), take.server, `In the scene "${name}"`);
      assertKnown("down", frames);

      for (const [kind, bytes] of unpack(take.down)) {
        if (kind === "preamble") assertEquals(down.preamble, take.down[0]);
        if (kind !== "welcome" && kind !== "close") continue;
        const today = frames.find((frame) =>
          typeOf(frame) === (kind === "close" ? CLOSE : WELCOME)
        );
        assert(today, `No ${kind} in the scene "${name}"`);
        if (kind === "close") assertEquals(bodyOf(today).text(), bodyOf(bytes).text());
        else {
          welcome = jsonOf(today);
          for (const [member, value] of Object.entries(jsonOf(bytes))) {
            assertEquals(typeof welcome![member], typeof value, `"${member}" in the welcome`);
          }
        }
      }
    }
  });
}
