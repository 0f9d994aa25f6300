// Finds out whether this process can use its sockets' descriptors. That rests on private parts of the
// runtime, so they are tried once, on a pair of sockets of its own.
import { messageOf } from "../../base/errors.ts";
import type { Link } from "../../base/link.ts";
import { parseUrl } from "../address.ts";
import { dialerFor } from "../dial.ts";
import { listenTcp } from "../listen.ts";
import type { DescriptorOf } from "./descriptor.ts";
import { libcDescriptor, mayLoadLibc } from "./libc.ts";
import { handleDescriptors } from "./node_handle.ts";

/** How sockets can be read and written here. */
export interface Access {
  /** For the log. */
  readonly way: string;
  /** Missing for the portable way. */
  readonly descriptorOf?: DescriptorOf;
}

const LOOPBACK = "127.0.0.1";
/** The trial waits this many turns of the event loop for each step. It sets no timer: tests fake those. */
const MOST_TURNS = 2000;

let found: Promise<Access> | undefined;

/** Never rejects, and never prompts for a permission. */
export function socketAccess(): Promise<Access> {
  const lack = typeof Deno === "undefined" ? undefined : whatDenoLacks();
  if (lack !== undefined) return Promise.resolve(portable(lack));
  return found ??= (async () => {
    const descriptorOf = typeof Deno === "undefined" ? await handleDescriptors() : libcDescriptor;
    await tryOut(descriptorOf);
    return { way: "at the tick, directly", descriptorOf };
  })().catch((error) => portable(`direct access failed its check: ${messageOf(error)}`));
}

function portable(reason: string): Access {
  // Only Deno's own sockets can be left unread without their descriptors.
  const way = typeof Deno === "undefined" ? "as input comes" : "at the tick, through the runtime";
  return { way: `${way} (${reason})` };
}

function whatDenoLacks(): string | undefined {
  if (Deno.build.os !== "linux") return "direct access needs Linux on Deno";
  if (!mayLoadLibc()) return "direct access needs --allow-ffi";
  if (Deno.permissions.querySync({ name: "net", host: LOOPBACK }).state === "granted") return;
  return `the check of direct access needs --allow-net for ${LOOPBACK}`;
}

async function until(step: string, done: () => unknown): Promise<void> {
  const { scheduler } = await import("node:timers/promises");
  for (let turn = 0; !done(); turn++) {
    if (turn === MOST_TURNS) throw new Error(step);
    await scheduler.yield();
  }
}

/** Rejects unless a link keeps every byte in order through both ways of reading. */
export async function tryOut(descriptorOf: DescriptorOf): Promise<void> {
  const links: Link[] = [], heard: number[] = [], echoed: number[] = [];
  let muted = false, reads = 0, writes = 0, far: Link | undefined;
  const watched: DescriptorOf = (socket) => {
    const descriptor = descriptorOf(socket);
    return descriptor && {
      read: (into) => (reads++, descriptor.read(into)),
      write(bytes) {
        const count = descriptor.write(bytes);
        if (count > 0) writes++;
        return count;
      },
      mute: (now) => descriptor.mute(muted = now),
      release: () => descriptor.release(),
    };
  };
  const where = { hostname: LOOPBACK, port: 0, descriptorOf: watched };
  const listener = await listenTcp(where, (link) => links.push(far = link), () => {});
  try {
    const near = await dialerFor(parseUrl(`${LOOPBACK}:${listener.port}`))(
      new AbortController().signal,
    );
    links.push(near);
    await until("no link was accepted", () => far);
    near.receive({ data: (bytes) => echoed.push(...bytes), closed() {} });
    far!.receive({ data: (bytes) => (heard.push(...bytes), far!.write(bytes)), closed() {} });
    let sent = 0;
    const send = () => near.write(Uint8Array.of(sent++));
    while (!muted) {
      if (sent === 20) throw new Error("the socket has no descriptor");
      send();
      await until("input did not arrive", () => heard.length === sent);
      far!.pull!();
    }
    send();
    let turns = 0;
    await until("", () => ++turns > 5);
    if (heard.length === sent) throw new Error("the runtime went on reading");
    await until("input could not be read", () => heard.length === sent || void far!.pull!());
    far!.stopPulling!();
    await until("the runtime did not read again", () => !muted);
    send();
    await until("the runtime did not read again", () => echoed.length === sent);
    if (!reads || !writes || echoed.some((byte, i) => byte !== i)) throw new Error("bytes differ");
  } finally {
    for (const link of links) link.abort();
    await listener.close();
  }
}
