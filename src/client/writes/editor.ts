// A client's plain writes: each is sent, put in the log so that it shows at once, and told to listeners.
import { PropwireError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { clientStampBase, STAMP_SPAN } from "../../model/stamps.ts";
import { type Entry, type ItemWrite, reusing } from "../../model/entry.ts";
import { Handle } from "../../model/handle.ts";
import { ItemCover } from "../../model/items/cover.ts";
import { isSameShown, shownChange } from "../../model/items/shown_change.ts";
import { cannotEdit } from "../../model/items/write.ts";
import { cannot } from "../../model/rules.ts";
import type { Editor, Table } from "../../model/table.ts";
import type { CreateOptions } from "../../model/types.ts";
import { equalHeld } from "../../schema/values/held.ts";
import { itemFrame } from "../../wire/messages/item_write.ts";
import type { Moment } from "../../wire/time.ts";
import {
  createFrame,
  destroyFrame,
  MOST_STEPS,
  propertyFrame,
} from "../../wire/messages/upstream.ts";
import type { WriteLog } from "./log.ts";

/** Throws unless a client may ask for an object with these properties, owner and zone. */
export function checkCreation(
  clientId: number,
  id: string,
  entries: readonly Entry[],
  { owner, zone }: CreateOptions,
): void {
  const context = `Cannot create ${quote(id)}`;
  if (zone !== undefined) throw new TypeError(`${context}: only the server can name a zone`);
  if (owner !== undefined && owner !== clientId) {
    throw new TypeError(`${context}: a client can name only itself (${clientId}) as owner`);
  }
  if (entries.length > MOST_STEPS) {
    throw new RangeError(
      `${context}: a client can give it at most ${MOST_STEPS} properties at once`,
    );
  }
}

/** Throws unless the server `takesItems`. */
export function checkItemSupport(takesItems: boolean, id: string, write: ItemWrite): void {
  if (takesItems) return;
  throw new PropwireError(
    "unsupported",
    `${cannotEdit(id, write)}: this server takes no item writes. Update it, or set the whole value`,
  );
}

/** What the editor needs from the rest of its client. */
interface EditorHost {
  clientId(): number;
  /** How many stamps the member's earlier clients may have used: at most one for each message. */
  usedStamps(): number;
  takesItems(): boolean;
  /** Returns the message's number. */
  send(frame: Uint8Array, moment?: Moment): number;
  /** While the mirror is known to be stale, a number that tells this spell from others. */
  staleness(): number | undefined;
  /** The moment of a message that is sent now. */
  moment(): Moment | undefined;
}

export class ClientEditor implements Editor {
  readonly #table: Table;
  readonly #log: WriteLog;
  readonly #host: EditorHost;
  #stamps = 0;
  /** The writes made since the mirror went stale. */
  #blind = { staleness: -1, entries: new WeakSet<Entry>() };

  constructor(table: Table, log: WriteLog, host: EditorHost) {
    this.#table = table;
    this.#log = log;
    this.#host = host;
  }

  create(id: string, entries: readonly Entry[], options: CreateOptions): Handle {
    const table = this.#table;
    const clientId = this.#host.clientId();
    checkCreation(clientId, id, entries, options);
    const { objects } = table.rules.limits;
    if (table.byId.size >= objects) {
      throw new RangeError(
        `Cannot create ${quote(id)}: the model is full: limits.objects is ${objects}`,
      );
    }
    const stamp = clientStampBase(clientId) +
      (this.#host.usedStamps() + this.#stamps + 1) % STAMP_SPAN;
    const number = this.#host.send(createFrame(id, stamp, options.owner, entries));
    this.#stamps++;
    for (const entry of entries) this.#blindWrites()?.add(entry);
    const object = new Handle(table, id, stamp, -1), { owner, zone } = options;
    this.#log.write(number, { type: "create", object, entries, owner, zone });
    table.notices.created(object, entries);
    return object;
  }

  set(object: Handle, key: string, value: unknown): void {
    this.put(object, this.#table.rules.entry(object.id, key, value, "set", object.held(key)));
  }

  put(object: Handle, entry: Entry): void {
    const previous = object.held(entry.key);
    entry = reusing(entry, previous);
    const below = object.overlay?.get(entry.key);
    // What an item write shows is a guess too: the server may hold other items by now.
    const same = equalHeld(previous, entry.held) && !below?.write &&
      !below?.guess;
    // A stale mirror cannot tell that the server holds the value, so an equal write is sent, once.
    const blind = this.#blindWrites();
    if (same && (blind === undefined || blind.has(below!))) return;
    this.#send(propertyFrame("set", object.id, object.stamp, entry), object, entry);
    blind?.add(entry);
    if (isSameShown(entry.codec, previous, entry.held)) return;
    this.#table.notices.changed(object, entry, previous);
  }

  /** Sends a write to a property, and shows it. */
  #send(frame: Uint8Array, object: Handle, entry: Entry): void {
    const foreseen = this.#log.actions?.foreseen(object, entry.key);
    const moment = foreseen?.length ? { ...this.#host.moment()!, foreseen } : undefined;
    this.#log.write(this.#host.send(frame, moment), { type: "set", object, entry }, foreseen);
  }

  edit(object: Handle, write: ItemWrite): void {
    const { id, stamp } = object, { key } = write, table = this.#table;
    checkItemSupport(this.#host.takesItems(), id, write);
    const below = object.overlay?.get(key), cover = new ItemCover(object, write, below);
    const { actions } = this.#log;
    // As with `put`, an equal write is left out only if the mirror can tell that it is one.
    const sure = this.#host.staleness() === undefined && !(actions && below);
    const repeated = below?.write?.type === write.type && below.write.item === write.item &&
      !below.guess;
    if (cover.changesNothing && (sure || repeated)) return;
    this.#send(itemFrame(id, stamp, cover.asSeen), object, cover);
    const change = shownChange(object, write, {
      cover: below,
      column: table.find(key),
      dirty: false,
    });
    if (change !== undefined) table.notices.changed(...change);
  }

  #blindWrites(): WeakSet<Entry> | undefined {
    const staleness = this.#host.staleness();
    if (staleness === undefined) return undefined;
    if (staleness !== this.#blind.staleness) this.#blind = { staleness, entries: new WeakSet() };
    return this.#blind.entries;
  }

  destroy(object: Handle): void {
    const number = this.#host.send(destroyFrame(object.id, object.stamp));
    this.#log.write(number, { type: "destroy", object });
    this.#table.notices.destroyed(object);
  }

  force(object: Handle, { key }: Entry): void {
    throw new TypeError(
      `${cannot("force", object.id, key)}: only the server or an action can. Use set`,
    );
  }

  place(object: Handle): void {
    throw new TypeError(`Cannot move ${quote(object.id)}: only the server assigns owner and zone`);
  }
}
