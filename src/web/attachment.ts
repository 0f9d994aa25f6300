// Takes requests and upgrades from a program's own `node:http` server, ahead of its listeners.
import { Buffer } from "node:buffer";
import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { quote } from "../base/text.ts";
import { below } from "./visit.ts";

/** What is attached under one path. */
interface Mount {
  readonly base: string;
  /** Answers a request, or calls `pass`. */
  request(incoming: IncomingMessage, outgoing: ServerResponse, pass: () => void): void;
  upgrade(incoming: IncomingMessage, socket: Socket, head: Uint8Array): void;
}

/** Node before 22.21 has no such callback, and upgrades whenever anything listens for that. */
type HttpServer = Server & { shouldUpgradeCallback?(incoming: IncomingMessage): boolean };

const attachments = new WeakMap<Server, Attachment>();

/** Gives `mount` what comes to `http` under its base, until the function returned is called. */
export function attach(http: Server, mount: Mount): () => void {
  if (!attachments.has(http)) attachments.set(http, new Attachment(http));
  return attachments.get(http)!.add(mount);
}

/** Replaces a method, until the function returned is called. A later replacement is left alone. */
function replace<Owner extends object>(owner: Owner, name: keyof Owner, method: unknown) {
  const before = Object.getOwnPropertyDescriptor(owner, name);
  Reflect.set(owner, name, method);
  return (): void => {
    if (owner[name] !== method) return;
    if (before) Object.defineProperty(owner, name, before);
    else delete owner[name];
  };
}

/** It wraps `emit`, since a listener could not keep an event from the others, or from later ones. */
class Attachment {
  readonly #http: HttpServer;
  /** The longest base first. */
  readonly #mounts: Mount[] = [];
  readonly #restore: (() => void)[] = [];
  /** Only there because a server emits upgrades only while something listens. */
  readonly #listener = () => {};
  #replaying = false;

  constructor(http: HttpServer) {
    this.#http = http;
    const emit = http.emit.bind(http) as (event: string, ...args: unknown[]) => boolean;
    this.#restore.push(replace(http, "emit", (event: string, ...args: unknown[]) => {
      const pass = () => emit(event, ...args);
      if (event === "request") {
        return this.#request(args[0] as IncomingMessage, args[1] as ServerResponse, pass);
      }
      if (event !== "upgrade" || this.#mounts.length === 0) return pass();
      return this.#upgrade(args[0] as IncomingMessage, args[1] as Socket, args[2] as Buffer, pass);
    }));
    const should = http.shouldUpgradeCallback?.bind(http);
    if (should) {
      const either = (incoming: IncomingMessage) =>
        !!this.#upgrader(incoming) || this.#unlistened(() => should(incoming));
      this.#restore.push(replace(http, "shouldUpgradeCallback", either));
    }
    http.on("upgrade", this.#listener);
    this.#restore.push(() => http.off("upgrade", this.#listener));
  }

  /** Runs `action` on the server as it would be without our listener. */
  #unlistened<Result>(action: () => Result): Result {
    this.#http.off("upgrade", this.#listener);
    try {
      return action();
    } finally {
      if (this.#mounts.length > 0) this.#http.on("upgrade", this.#listener);
    }
  }

  add(mount: Mount): () => void {
    const mounts = this.#mounts;
    if (mounts.some(({ base }) => base === mount.base)) {
      throw new TypeError(
        `Cannot attach at ${quote(mount.base || "/")}, where a server is attached already: ` +
          "close that one, or use another web({ base })",
      );
    }
    mounts.push(mount);
    mounts.sort((a, b) => b.base.length - a.base.length);
    return () => {
      mounts.splice(mounts.indexOf(mount), 1);
      if (mounts.length > 0) return;
      for (const restore of this.#restore) restore();
      attachments.delete(this.#http);
    };
  }

  #mountFor(incoming: IncomingMessage): Mount | undefined {
    return this.#mounts.find(({ base }) => below(base, incoming) !== undefined);
  }

  get #othersUpgrade(): boolean {
    return this.#http.listeners("upgrade").some((listener) => listener !== this.#listener);
  }

  #upgrader(incoming: IncomingMessage): Mount | undefined {
    const { upgrade, "sec-websocket-protocol": protocol } = incoming.headers;
    // No client of ours names a subprotocol, and Vite's hot reload does.
    if (upgrade?.toLowerCase() !== "websocket" || (protocol && this.#othersUpgrade)) return;
    return this.#mountFor(incoming);
  }

  #request(incoming: IncomingMessage, outgoing: ServerResponse, pass: () => boolean): boolean {
    // Node leaves listeners on a socket each time it takes it.
    if (this.#replaying) outgoing.shouldKeepAlive = false;
    const mount = this.#mountFor(incoming);
    if (mount === undefined) return pass();
    mount.request(incoming, outgoing, pass);
    return true;
  }

  #upgrade(incoming: IncomingMessage, socket: Socket, head: Buffer, pass: () => boolean): boolean {
    const mount = this.#upgrader(incoming);
    if (mount) mount.upgrade(incoming, socket, head);
    else if (this.#othersUpgrade) return pass();
    else if (this.#http.shouldUpgradeCallback) socket.destroy();
    else this.#replay(incoming, socket, head);
    return true;
  }

  /** Without our listener this would have been a plain request, so it is parsed again without. */
  #replay({ method, url, httpVersion, rawHeaders }: IncomingMessage, socket: Socket, head: Buffer) {
    const http = this.#http;
    const lines = rawHeaders.map((text, at) => text + (at % 2 === 0 ? ": " : "\r\n")).join("");
    const start = Buffer.from(`${method} ${url} HTTP/${httpVersion}\r\n${lines}\r\n`, "latin1");
    this.#replaying = true;
    try {
      this.#unlistened(() => {
        http.emit("encrypted" in socket ? "secureConnection" : "connection", socket);
        socket.emit("data", Buffer.concat([start, head]));
      });
    } finally {
      this.#replaying = false;
    }
  }
}
