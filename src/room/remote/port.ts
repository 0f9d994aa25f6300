// A room's end of remote messages: its handlers, and the way to the server that carries what it sends.
import { PropwireError } from "../../base/errors.ts";
import { Handlers } from "../../base/handlers.ts";
import { isText, quote, show } from "../../base/text.ts";
import type { CallOptions } from "../../model/messages.ts";
import type { RemoteOpenOptions, RoomRemote } from "./types.ts";

/** What a server does for a room while it is open. */
export interface Carrier {
  emit(room: string, name: string, payload: unknown): void;
  call(room: string, name: string, input: unknown, options?: CallOptions): Promise<unknown>;
  open(prefix: string, options?: RemoteOpenOptions): Promise<string>;
  stored(): Promise<void>;
  transfer(member: number, room: string, dataOf: (() => unknown) | undefined): Promise<void>;
  /** How many of the room's events have not arrived. */
  readonly waiting: number;
}

type CallHandler = (input: unknown, from: string | undefined) => unknown;

export function checkName(name: unknown): void {
  if (isText(name)) return;
  throw new TypeError(`Expected the name of a remote message, received ${show(name)}`);
}

export function notOpen(action: string): PropwireError {
  return new PropwireError("closed", `Cannot ${action}: the room is not open`);
}

export class RemotePort {
  carrier: Carrier | undefined;
  readonly events: Handlers = new Handlers();
  readonly calls: Map<string, { readonly handler: CallHandler }> = new Map();
  #face: RoomRemote | undefined;

  /** `room.remote`. */
  get face(): RoomRemote {
    return this.#face ??= {
      emit: (room, name, payload) => {
        if (this.carrier === undefined) throw notOpen(`emit ${show(name)}`);
        this.carrier.emit(room, name, payload);
      },
      call: <Output>(room: string, name: string, input?: unknown, options?: CallOptions) =>
        (this.carrier?.call(room, name, input, options) ??
          Promise.reject(notOpen(`call ${show(name)}`))) as Promise<Output>,
      open: (prefix, options) =>
        this.carrier?.open(prefix, options) ?? Promise.reject(notOpen(`open ${show(prefix)}`)),
      on: (name, handler) => {
        checkName(name);
        return this.events.add(name, handler);
      },
      handle: (name, handler) => this.#handle(name, handler as CallHandler),
    };
  }

  stored(): Promise<void> {
    return this.carrier?.stored() ?? Promise.reject(notOpen("wait for the store"));
  }

  transfer(member: number, room: string, dataOf: (() => unknown) | undefined): Promise<void> {
    return this.carrier?.transfer(member, room, dataOf) ??
      Promise.reject(notOpen(`transfer member ${member}`));
  }

  #handle(name: string, handler: CallHandler): () => void {
    checkName(name);
    const context = `Cannot handle ${quote(name)}`, entry = { handler };
    if (typeof handler !== "function") {
      throw new TypeError(`${context}: expected a function, received ${show(handler)}`);
    }
    if (this.calls.has(name)) throw new TypeError(`${context}: it has a handler already`);
    this.calls.set(name, entry);
    return () => {
      if (this.calls.get(name) === entry) this.calls.delete(name);
    };
  }
}
