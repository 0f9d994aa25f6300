// The client behind one `useClient`. React may end an effect and start it again at once, as under
// StrictMode and on a hot reload, and the room must not see that as leaving and joining.
import { type ErrorCode, PropwireError } from "../base/errors.ts";
import { soon } from "../base/platform.ts";
import { connect } from "../browser/connect.ts";
import type { Client, ConnectOptions } from "../client/types.ts";
import { observeStatus } from "../observe/client.ts";
import type { Schema } from "../schema/schema.ts";

/** What `useClient` gives. */
export type ClientConnection<S extends Schema = Schema> =
  | {
    /** `"idle"` without a URL. */
    readonly status: "idle" | "connecting";
    readonly client: undefined;
    readonly error: undefined;
  }
  | {
    readonly status: "connected" | "reconnecting";
    readonly client: Client<S>;
    readonly error: undefined;
  }
  | {
    readonly status: "closed";
    /** The client that has closed, or `undefined` if connecting failed. */
    readonly client: Client<S> | undefined;
    /** Why, unless the client's own `close` did it. */
    readonly error: (Error & { readonly code?: ErrorCode }) | undefined;
  };

export const IDLE: ClientConnection = { client: undefined, status: "idle", error: undefined };
export const CONNECTING: ClientConnection = { ...IDLE, status: "connecting" };

/** What to connect to. Those with the same `key` differ at most in their options' objects. */
export interface Target {
  readonly key: string;
  readonly urls: readonly string[];
  readonly options: ConnectOptions;
}

interface Attempt extends Target {
  readonly ended: AbortController;
  state: ClientConnection;
  /** Resolves when its client has closed, or will never be. */
  gone?: Promise<void>;
}

/** A newcomer waits for those that are leaving its URL, which may still hold its name or seat. */
const leaving = new Set<Attempt>();

export class Connection {
  #attempt: Attempt | undefined;
  #wanted = false;
  #changed: (() => void) | undefined;

  readonly subscribe = (changed: () => void): () => void => {
    this.#changed = changed;
    return () => this.#changed = undefined;
  };

  /** Never the state of another target, though its effect may not have ended yet. */
  stateOf(key: string): ClientConnection {
    return this.#attempt?.key === key ? this.#attempt.state : CONNECTING;
  }

  /** Stays connected to `target` until the returned function is called. */
  hold(target: Target): () => void {
    const { key, options: { schema, actions } } = target, last = this.#attempt;
    if (last?.key !== key || last.options.schema !== schema || last.options.actions !== actions) {
      this.#start(target);
    }
    this.#wanted = true;
    globalThis.addEventListener?.("pageshow", this.#shown);
    return () => {
      globalThis.removeEventListener?.("pageshow", this.#shown);
      this.#wanted = false;
      soon(() => this.#wanted || this.#end());
    };
  }

  #start(target: Target): void {
    this.#end();
    const attempt: Attempt = { ...target, ended: new AbortController(), state: CONNECTING };
    attempt.gone = this.#run(this.#attempt = attempt);
    this.#changed?.();
  }

  /** The Back button has woken a page that the browser kept. It joins, as it would if loaded. */
  readonly #shown = (event: Event & { persisted?: boolean }): void => {
    const attempt = this.#attempt;
    if (!event.persisted || attempt === undefined) return;
    const { client } = attempt.state;
    const again = () => this.#attempt === attempt && this.#start(attempt);
    // A client that remembers its seat has not left, and may yet resume or find the seat gone.
    if (client) client.sync().catch(() => client.status === "closed" && again());
    else again();
  };

  #end(): void {
    const attempt = this.#attempt;
    if (attempt === undefined) return;
    this.#attempt = undefined;
    attempt.ended.abort();
    attempt.state.client?.close();
    leaving.add(attempt);
    attempt.gone!.then(() => leaving.delete(attempt));
  }

  async #run(attempt: Attempt): Promise<void> {
    const { urls, options, ended: { signal } } = attempt;
    const show = (client: Client | undefined, error?: Error) => {
      attempt.state = { client, status: client?.status ?? "closed", error } as ClientConnection;
      this.#changed?.();
    };
    // An instance that this one replaces has ended by the next microtask.
    await undefined;
    await Promise.all([...leaving].map((other) => other.urls[0] === urls[0] && other.gone));
    let client: Client;
    try {
      signal.throwIfAborted();
      client = await connect(urls, { ...options, signal });
    } catch (error) {
      return show(undefined, error as Error);
    }
    if (signal.aborted) return await client.close();
    observeStatus(client).subscribe((status) => status === "closed" || show(client));
    const { reason, message = `The client has closed: ${reason}` } = await client.closed;
    show(client, reason === "left" ? undefined : new PropwireError(reason, message));
  }
}
