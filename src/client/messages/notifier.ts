// Keeps the handlers of `client.on` and `client.events.on`, and calls them.
import { Handlers, type Report } from "../../base/handlers.ts";
import type { Logger } from "../../base/logger.ts";
import { printable } from "../../base/text.ts";
import type { ClientState } from "../state.ts";
import type { Denied } from "../types.ts";

const HANDLER_NAMES = [
  "join",
  "leave",
  "roster",
  "denied",
  "corrected",
  "disconnect",
  "reconnect",
  "transfer",
  "close",
  "error",
];

export class Notifier {
  readonly handlers: Handlers = new Handlers(HANDLER_NAMES);
  readonly events: Handlers = new Handlers();
  readonly report: Report = (error) => this.handlers.report(error, this.#logger);
  readonly #state: Readonly<ClientState>;
  readonly #logger: Logger;
  #warned = false;

  constructor(state: Readonly<ClientState>, logger: Logger) {
    this.#state = state;
    this.#logger = logger;
  }

  emit(name: string, ...args: unknown[]): void {
    if (!this.#state.muted || name === "close") this.handlers.emit(name, () => args, this.report);
  }

  denied(change: Denied, reason: string): void {
    if (this.handlers.has("denied")) return this.emit("denied", change, reason);
    // Once only, since a game loop that is denied is denied every frame.
    if (this.#warned) return;
    this.#warned = true;
    this.#logger.warn?.(
      `client ${this.#state.id}: denied (${
        printable(reason)
      }). Use client.on("denied") to hear each one`,
    );
  }
}
