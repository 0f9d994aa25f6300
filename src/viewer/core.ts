// What a spectator and a playback are built on: a mirror, and the handlers that hear of its ticks.
import { protocolError } from "../base/errors.ts";
import { Handlers, type Report } from "../base/handlers.ts";
import { defaultLogger, type Logger } from "../base/logger.ts";
import type { Platform } from "../base/platform.ts";
import { Mirror } from "../mirror/mirror.ts";
import { tell } from "../mirror/news.ts";
import { adoptTerms, type RoomTerms } from "../mirror/room_terms.ts";
import { type Catalog, catalogOf } from "../schema/catalog.ts";
import type { Schema } from "../schema/schema.ts";
import type { Viewer } from "./types.ts";

/** What holding a frame costs beyond its bytes. */
export const FRAME_OVERHEAD = 128;

export class ViewerCore {
  readonly mirror: Mirror;
  readonly catalog: Catalog;
  readonly handlers: Handlers;
  readonly events: Handlers = new Handlers();
  readonly report: Report;
  /** Set once it is closed: handlers hear nothing more. */
  muted = false;
  #adopted = false;

  /** `names` are the handlers that it takes besides those of every viewer. */
  constructor(
    { schema, logger = defaultLogger }: { schema?: Schema; logger?: Logger },
    platform: Platform,
    names: string[],
  ) {
    this.catalog = catalogOf(schema);
    this.mirror = new Mirror(() => platform.now());
    this.handlers = new Handlers(["join", "leave", "roster", "error", ...names]);
    this.report = this.mirror.table.notices.report = (error) => this.handlers.report(error, logger);
  }

  adopt(terms: RoomTerms): void {
    adoptTerms(this.mirror.table, terms, this.catalog, !this.#adopted);
    this.#adopted = true;
  }

  emit(name: string, ...args: unknown[]): void {
    if (!this.muted) this.handlers.emit(name, () => args, this.report);
  }

  /** Applies one tick, or many as one. Throws if they are malformed. */
  show(frames: readonly Uint8Array[]): void {
    const { table, roster } = this.mirror;
    tell({ state: this, table, roster, notifier: this }, this.mirror.apply(frames), () => {
      throw protocolError("A broadcast holds an answer");
    });
  }
}

/** The public side of a core, for a subclass to complete. */
export abstract class ViewerFace implements Viewer {
  readonly model: Viewer["model"];
  readonly roster: Viewer["roster"];
  readonly events: Viewer["events"];
  declare readonly [Symbol.asyncDispose]: () => Promise<void>;
  readonly on: (name: string, handler: unknown) => () => void;

  constructor({ mirror, events, handlers }: ViewerCore) {
    // Not members of the class, since bundlers keep a class with a computed key even where it is unused.
    // The tag keeps Vue from wrapping it in a proxy, which could not reach its private fields.
    Object.assign(this, {
      [Symbol.toStringTag]: "Viewer",
      [Symbol.asyncDispose]: () => this.close(),
    });
    this.model = mirror.model;
    this.roster = mirror.roster.entries;
    this.on = (name, handler) => handlers.add(name, handler);
    this.events = {
      on(name, handler) {
        mirror.table.rules.event(name);
        return events.add(name, handler);
      },
    };
  }

  abstract readonly now: number;
  abstract close(): Promise<void>;
}
