// Feeds damaged recordings to a real server and a real client, on virtual time.
import { assert, assertEquals, assertInstanceOf, assertLess, assertMatch } from "@std/assert";
import { type Client, PropwireError } from "../../mod.ts";
import { readClose } from "../../src/wire/messages/downstream.ts";
import { FRAME, typeOf } from "../../src/wire/frame.ts";
import { handshakeFrame, PREAMBLE, readHandshake } from "../../src/wire/handshake/handshake.ts";
import { VirtualNetwork, type VirtualPair } from "../support/virtual.ts";
import { World } from "../support/world.ts";
import { connectTo } from "../wire/scripted.ts";
import { Mutator } from "./mutate.ts";
import { act, framesOf, type Kind, KINDS, makeRoom, record, type Recording } from "./traffic.ts";

/** What one seed's few kilobytes may add to the process, garbage included. */
const MOST_BYTES = 256 * 1024 * 1024;

/** How long each of the scripted server's two links lasts, in ms. */
const LINK_TIME = 100;

const recordings = new Map<Kind, Promise<Recording>>();

/** Both sides report an undeclared event to the program. Any other report is a fault of theirs. */
function faultsIn(errors: unknown[]): unknown[] {
  return errors.filter((error) => !/sent the undeclared event|denied a write or/.test(`${error}`));
}

async function fuzzServer(seed: number, kind: Kind, { up, down }: Recording): Promise<string> {
  const room = makeRoom(kind);
  await using world = await World.of(room, {}, seed);
  const { net } = world;
  const mutator = new Mutator(() => net.random());
  const bystander = await world.join();
  const link = world.dial({ split: true });
  let open = true;
  link.client.receive({ data() {}, closed: () => open = false });
  link.client.write(PREAMBLE);
  for (const [i, frame] of mutator.stream(up, 2, down).entries()) {
    link.client.write(frame);
    if (i < 2 || mutator.below(3) === 0) await net.advance(mutator.below(20));
  }
  await net.advance(40);
  const last = framesOf(link.recorded("down")).at(-1)!;
  assert(open || typeOf(last) === FRAME.close, "The server ended a link without a reason");
  const outcome = open ? "open" : readClose(last).code;
  assertMatch(outcome, /^(open|left|protocol-error|schema-mismatch|no-such-room|unauthorized)$/);
  link.cut();
  const newcomer = await world.join();
  await world.sync(bystander, newcomer);
  assertEquals(world.path(bystander).links.length, 1);
  for (const object of room.model) {
    if (object.zone !== undefined) continue;
    const { hand: _, ...shown } = object.toJSON();
    for (const { model } of [bystander, newcomer]) {
      assertEquals(model.get(object.id)?.toJSON(), kind !== "open" ? shown : object.toJSON());
    }
  }
  world.errors.push(...faultsIn(world.errors.splice(0)));
  return outcome;
}

/** Keeps a copy of a mirror from what a listener hears. */
function shadowOf({ model }: Client): Map<string, Map<string, unknown>> {
  const shadow = new Map<string, Map<string, unknown>>();
  model.addListener({
    objectCreated: ({ id }) => void shadow.set(id, new Map()),
    objectDestroyed: ({ id }) => void shadow.delete(id),
    propertyChanged({ id }, key, value) {
      if (value === undefined) shadow.get(id)!.delete(key);
      else shadow.get(id)!.set(key, value);
    },
  });
  return shadow;
}

/** The same frames from a server that has restarted, and has all that `act` sent. */
function asResume([challenge, first, ...rest]: readonly Uint8Array[]): Uint8Array[] {
  const welcome = { ...readHandshake("welcome", first), epoch: "next", received: 12, handled: 12 };
  const others = rest.filter((frame) => typeOf(frame) !== FRAME.denied);
  return [challenge, handshakeFrame("welcome", welcome), ...others];
}

async function fuzzClient(seed: number, { up, down }: Recording): Promise<string> {
  const net = new VirtualNetwork(seed);
  const mutator = new Mutator(() => net.random());
  const errors: unknown[] = [];
  let links = 0;
  const script = ({ server }: VirtualPair): void => {
    if (++links > 2) return server.abort();
    let time = 0;
    server.write(PREAMBLE);
    const frames = mutator.stream(links === 1 ? down : asResume(down), 2, up);
    const times = frames.map((frame) => typeOf(frame) === FRAME.tick ? time++ : time);
    for (let tick = 0; tick <= time; tick++) {
      net.platform.after(
        tick,
        () => frames.forEach((f, i) => times[i] === tick && server.write(f)),
      );
    }
    net.platform.after(LINK_TIME, () => server.close());
  };
  const logger = { error: (_: string, error: unknown) => void errors.push(error) };
  let outcome: string;
  const client = await net.until(connectTo(net, script, { logger }).catch((error) => error));
  if (client instanceof Error) {
    assertInstanceOf(client, PropwireError);
    outcome = client.code;
  } else outcome = await play(net, client);
  assertMatch(outcome, /^[a-z][a-z0-9-]*$/);
  await net.advance(11_000);
  assertEquals(faultsIn(errors), []);
  assertEquals(net.pendingTimers, 0);
  return outcome;
}

async function play(net: VirtualNetwork, client: Client): Promise<string> {
  const shadow = shadowOf(client);
  let acted: Promise<unknown> | undefined;
  try {
    client.events.on("chat", () => {});
    acted = act(client);
  } catch (error) {
    // The damaged welcome or snapshot may forbid what the recording did.
    assertMatch(`${error}`, /Cannot |The schema has no|The client is closed/);
  }
  let survived = false;
  for (const time of [LINK_TIME * 0.9, LINK_TIME]) {
    await net.advance(time);
    const objects = [...client.model].map((object) => [object.id, object.toJSON()] as const);
    if (client.status === "closed") break;
    const heard = [...shadow].map(([id, props]) => [id, Object.fromEntries(props)] as const);
    assertEquals(new Map(heard), new Map(objects));
    survived = true;
  }
  await net.until(Promise.all([client.close(), acted]));
  return survived ? "open" : (await client.closed).reason;
}

/** Runs one seed in both directions. Resolves to how each link ended, or to "open". */
export async function outcomesOf(seed: number): Promise<[server: string, client: string]> {
  const kind = KINDS[seed % KINDS.length];
  if (!recordings.has(kind)) recordings.set(kind, record(kind));
  const recording = await recordings.get(kind)!;
  const before = Deno.memoryUsage().rss;
  try {
    const server = await fuzzServer(seed, kind, recording);
    const client = await fuzzClient(seed, recording);
    assertLess(Deno.memoryUsage().rss - before, MOST_BYTES);
    return [server, client];
  } catch (cause) {
    throw new Error(`Fuzzing failed with seed ${seed}`, { cause });
  }
}

/** Rejects if either side crashes, hangs, swells, or ends a link without naming a reason. */
export async function fuzz(seed: number): Promise<void> {
  await outcomesOf(seed);
}
