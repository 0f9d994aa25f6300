// Descriptors of Deno's sockets on Linux, through the C library. Deno still accepts and closes them,
// and waits on those that are quiet or full. It needs --allow-ffi. Hot path.
import { ASK_RUNTIME, type Descriptor, EMPTY } from "./descriptor.ts";

// From Linux's headers. They are the same on x86-64 and on ARM.
const SOL_SOCKET = 1, SO_RCVLOWAT = 18;
const MSG_DONTWAIT = 0x40, MSG_NOSIGNAL = 0x4000;
const EINTR = 4, EAGAIN = 11;
const FAILURES: Record<number, string> = {
  101: "ENETUNREACH",
  104: "ECONNRESET",
  110: "ETIMEDOUT",
  113: "EHOSTUNREACH",
};

// Deno never stops watching a socket, so it is muted by raising the input at which Linux reports it.
const MUTED = new Int32Array([16 * 1024]), UNMUTED = new Int32Array([1]);

function load() {
  // Sizes are declared as 32 bits, since 64 would make a bigint of each result.
  const transfer = { parameters: ["i32", "buffer", "u32", "i32"], result: "i32" } as const;
  const library = Deno.dlopen("libc.so.6", {
    recv: transfer,
    send: transfer,
    setsockopt: { parameters: ["i32", "i32", "i32", "buffer", "u32"], result: "i32" },
    getpeername: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
    __errno_location: { parameters: [], result: "pointer" },
  });
  const { symbols } = library;
  const errno = new Int32Array(
    Deno.UnsafePointerView.getArrayBuffer(symbols.__errno_location()!, 4),
  );
  return { ...symbols, errno, users: 0, close: () => library.close() };
}

/** Loaded while any descriptor is in use, so that a test with a server leaks no resource. */
let loaded: ReturnType<typeof load> | undefined;

class LibcDescriptor implements Descriptor {
  readonly #libc = loaded ??= load();
  /** -1 once released, which every call refuses. */
  #fd: number;

  constructor(fd: number) {
    this.#fd = fd;
    this.#libc.users++;
  }

  /** The port at the other end, or 0 if this is no connected socket. */
  get peerPort(): number {
    const address = new Uint8Array(128);
    this.#libc.getpeername(this.#fd, address, new Uint32Array([address.length]));
    // IPv4 and IPv6 keep it in the same place.
    return address[2] << 8 | address[3];
  }

  read(into: Uint8Array<ArrayBuffer>): number {
    if (this.#fd < 0) return ASK_RUNTIME;
    const count = this.#libc.recv(this.#fd, into, into.length, MSG_DONTWAIT);
    return count > 0 ? count : count === 0 ? ASK_RUNTIME : this.#failed(true);
  }

  write(bytes: Uint8Array): number {
    if (this.#fd < 0) return ASK_RUNTIME;
    const flags = MSG_DONTWAIT | MSG_NOSIGNAL;
    const count = this.#libc.send(this.#fd, bytes as Uint8Array<ArrayBuffer>, bytes.length, flags);
    return count >= 0 ? count : this.#failed(false);
  }

  #failed(reading: boolean): number {
    const errno = this.#libc.errno[0], code = FAILURES[errno];
    if (errno === EAGAIN || errno === EINTR) return EMPTY;
    if (!reading || code === undefined) return ASK_RUNTIME;
    throw Object.assign(new Error(`read ${code}`), { code });
  }

  mute(muted: boolean): void {
    if (this.#fd < 0) return;
    this.#libc.setsockopt(this.#fd, SOL_SOCKET, SO_RCVLOWAT, muted ? MUTED : UNMUTED, 4);
  }

  release(): void {
    if (this.#fd < 0) return;
    this.#fd = -1;
    if (--this.#libc.users > 0) return;
    this.#libc.close();
    loaded = undefined;
  }
}

/** Whether the C library may be loaded. Asking never prompts. */
export function mayLoadLibc(): boolean {
  return Deno.permissions.querySync({ name: "ffi" }).state === "granted";
}

/** The descriptor of an accepted connection, which Deno keeps under a private symbol. */
export function libcDescriptor(socket: object): Descriptor | undefined {
  const key = Object.getOwnPropertySymbols(socket).find((key) =>
    key.description === "Deno.internal.fd"
  );
  const fd = key && Reflect.get(socket, key);
  // A program may have given up the permission since.
  if (!Number.isInteger(fd) || !(loaded || mayLoadLibc())) return undefined;
  const descriptor = new LibcDescriptor(fd);
  if (descriptor.peerPort === (socket as Deno.TcpConn).remoteAddr.port) return descriptor;
  descriptor.release();
  return undefined;
}
