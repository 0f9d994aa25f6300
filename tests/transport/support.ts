import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { Buffer } from "node:buffer";
import { type ErrorCode, PropwireError } from "../../src/base/errors.ts";
import type { Link } from "../../src/base/link.ts";
import { parseUrl } from "../../src/transport/address.ts";
import { dialerFor } from "../../src/transport/dial.ts";
import { listen, type Listener, type ListenOptions } from "../../src/transport/listen.ts";
import { ca } from "../support/certificates.ts";
import { until } from "../support/wait.ts";

export const bytesOf = (text: string): Uint8Array => new TextEncoder().encode(text);

export const OPTIONS: ListenOptions = {
  hostname: "127.0.0.1",
  port: 0,
  handshakeTimeout: 30_000,
  handshakes: 100,
  plainReply: bytesOf("use tls://"),
};

/** Dials with the test authority trusted. */
export function dial(url: string, signal = new AbortController().signal): Promise<Link> {
  return dialerFor(parseUrl(url), { tls: { ca } })(signal);
}

/** For a listener that should have nothing to report: the throw fails the test. */
export function rethrow(error: unknown): never {
  throw error;
}

/** Sends back whatever arrives. */
export function echo(link: Link): void {
  link.receive({ data: (bytes) => link.write(bytes), closed() {} });
}

/** A receiver that keeps all it hears, as it was handed over. */
export class Heard {
  readonly chunks: Uint8Array[] = [];
  length = 0;
  closes = 0;
  error: Error | undefined;

  constructor(link: Link) {
    link.receive(this);
  }

  get bytes(): Buffer {
    return Buffer.concat(this.chunks);
  }

  get text(): string {
    return this.bytes.toString();
  }

  data(bytes: Uint8Array): void {
    if (this.closes > 0) throw new Error("Bytes arrived after the close");
    this.chunks.push(bytes);
    this.length += bytes.length;
  }

  closed(error?: Error): void {
    this.closes++;
    this.error = error;
  }
}

/** Bytes in which a shift, a gap or a repeat shows. */
export function pattern(length: number): Uint8Array {
  const words = new Uint32Array(Math.ceil(length / 4));
  for (let i = 0; i < words.length; i++) words[i] = Math.imul(i + 1, 0x9e3779b1);
  return new Uint8Array(words.buffer, 0, length);
}

/** The path of a program in `programs/`. */
export function program(name: string): string {
  return `${import.meta.dirname}/programs/${name}`;
}

/** Runs a command to its end and returns its output. Throws if it fails or hangs. */
export async function run(command: string, ...args: string[]): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(command, {
    args,
    env: { NO_COLOR: "1" },
    signal: AbortSignal.timeout(60_000),
  }).output();
  if (!success) throw new Error(`${command} failed: ${Buffer.concat([stdout, stderr])}`);
  return new TextDecoder().decode(stdout);
}

/** Checks what `programs/pulled.ts` printed. */
export function assertPulls(output: string, way: RegExp): void {
  const [first, ...cases] = output.trim().split("\n");
  assertMatch(first, way);
  assertEquals(cases.filter((line) => line.startsWith("ok: ")).length, 9, output);
}

/** A TCP listener on a free port that ends its links with itself. */
export async function serving(
  accept: (link: Link) => void,
  options: Partial<ListenOptions> = {},
): Promise<Listener & AsyncDisposable & { links: Link[] }> {
  const links: Link[] = [];
  const listener = await listen({ ...OPTIONS, ...options }, (link) => {
    links.push(link);
    accept(link);
  }, rethrow);
  return {
    ...listener,
    links,
    [Symbol.asyncDispose]() {
      for (const link of links) link.abort();
      return listener.close();
    },
  };
}

/** Checks that a link to `url` gets its bytes back. */
export async function assertEchoes(url: string): Promise<void> {
  const link = await dial(url);
  const heard = new Heard(link);
  link.write(bytesOf("hello"));
  await until(() => heard.text === "hello");
  link.abort();
}

/** Checks for a `PropwireError` with this code and advice. */
export async function assertFails(
  attempt: Promise<unknown>,
  code: ErrorCode,
  advice: string,
): Promise<void> {
  assertEquals((await assertRejects(() => attempt, PropwireError, advice)).code, code);
}
