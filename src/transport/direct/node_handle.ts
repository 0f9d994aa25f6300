// Descriptors of the sockets of Node and Bun, through their private handles and `node:fs`. Hot path.
import type { Socket } from "node:net";
import { codeOf } from "../failures.ts";
import { nextTurn } from "../turn.ts";
import { ASK_RUNTIME, type Descriptor, type DescriptorOf, EMPTY } from "./descriptor.ts";

type Fs = Pick<typeof import("node:fs"), "readSync" | "writeSync" | "fstatSync">;

/** Node's has `readStop` and `readStart`, and Bun's `pause` and `resume`. */
type Handle =
  & { readonly fd: number }
  & Partial<Record<"readStop" | "readStart" | "pause" | "resume", () => unknown>>;

type Private = Socket & { readonly _handle?: Handle | null; readonly encrypted?: boolean };

const engine = Error as { stackTraceLimit?: number };

function wouldWait(error: unknown): boolean {
  return /^(EAGAIN|EWOULDBLOCK|EINTR)$/.test(codeOf(error));
}

class HandleDescriptor implements Descriptor {
  readonly #fs: Fs;
  readonly #socket: Private;
  readonly #handle: Handle;
  readonly #fd: number;
  #muted = false;

  constructor(fs: Fs, socket: Private, handle: Handle) {
    this.#fs = fs;
    this.#socket = socket;
    this.#handle = handle;
    this.#fd = handle.fd;
  }

  // The runtime closes a socket that fails, and tells its link only later.
  get #closed(): boolean {
    return this.#socket._handle !== this.#handle || this.#socket.destroyed;
  }

  read(into: Uint8Array<ArrayBuffer>): number {
    // What the stream has read already must be delivered first.
    if (this.#closed || this.#socket.readableLength > 0) return ASK_RUNTIME;
    // An empty read throws, and a stack would cost many times what the read does.
    const { stackTraceLimit } = engine;
    Reflect.set(engine, "stackTraceLimit", 0);
    try {
      return this.#fs.readSync(this.#fd, into, 0, into.length, null) || ASK_RUNTIME;
    } catch (error) {
      if (wouldWait(error)) return EMPTY;
      throw error;
    } finally {
      Reflect.set(engine, "stackTraceLimit", stackTraceLimit);
    }
  }

  write(bytes: Uint8Array): number {
    // A program's own HTTP server may have left output in the stream.
    if (this.#closed || this.#socket.writableLength > 0) return EMPTY;
    try {
      return this.#fs.writeSync(this.#fd, bytes, 0, bytes.length);
    } catch (error) {
      return wouldWait(error) ? EMPTY : ASK_RUNTIME;
    }
  }

  mute(muted: boolean): void {
    if (this.#closed) return;
    const handle = this.#handle;
    this.#muted = muted;
    (muted ? handle.readStop ?? handle.pause : handle.readStart ?? handle.resume)!.call(handle);
    // Bun's stream resumes the handle after each delivery, which undoes a pause made during one.
    if (muted && !handle.readStop) nextTurn(() => this.#muted && !this.#closed && handle.pause!());
  }

  release(): void {}
}

export async function handleDescriptors(): Promise<DescriptorOf> {
  const fs = await import("node:fs");
  return (given) => {
    const socket = given as Private, handle = socket._handle;
    if (socket.encrypted || !(handle?.readStop ?? handle?.pause)) return undefined;
    try {
      return fs.fstatSync(handle!.fd).isSocket()
        ? new HandleDescriptor(fs, socket, handle!)
        : undefined;
    } catch {
      // Windows gives no descriptor.
      return undefined;
    }
  };
}
