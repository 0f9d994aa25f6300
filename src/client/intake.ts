import { type LeaveReason, protocolError } from "../base/errors.ts";
import { DEFAULT_LIMITS } from "../base/limits.ts";
import { Queue } from "../base/queue.ts";
import { quote } from "../base/text.ts";
import { shared } from "../model/handle.ts";
import { changeOf, decodeStep } from "../wire/deeds.ts";
import { type Downstream, readDownstream, readLeft, readMember } from "../wire/downstream.ts";
import { bodyOf, FRAME, typeOf } from "../wire/frame.ts";
import { readUpstream, type Step } from "../wire/upstream.ts";
import { decodeValue } from "../wire/value.ts";
import type { ClientCore } from "./core.ts";

/** The most bytes of ticks that a client holds unapplied, beyond the room's own limits. */
const SPARE_BYTES = 512 * 1024 * 1024;
/** What holding a frame costs beyond its bytes. */
const FRAME_OVERHEAD = 128;

/** Gathers the server's frames into ticks, and applies each whole: the model, then the messages. */
export class Intake {
  /** The number of the server's last message that was applied. */
  received = 0;
  /** Bytes of ticks from the present link that were applied. */
  bytes = 0;
  ticks = 0;
  tickTime = 0;
  /** Whether `drain` is running, and so must not be called. */
  applying = false;
  readonly #core: ClientCore;
  readonly #complete = new Queue<Uint8Array[]>();
  #frames: Uint8Array[] = [];
  #heldBytes = 0;
  #handled = 0;
  #stored = 0;
  /** What the first tick has for the handlers, which its caller has yet to add. */
  #untold: (() => void) | undefined;

  constructor(core: ClientCore) {
    this.#core = core;
  }

  get #valueBytes(): number {
    return Math.max(this.#core.table.rules.limits.valueBytes, DEFAULT_LIMITS.valueBytes);
  }

  /** Starts on a new link. The server sends again what was not applied from the last one. */
  restart(received: number): void {
    this.#complete.clear();
    this.#frames = [];
    this.#heldBytes =
      this.bytes =
      this.#handled =
      this.#stored =
        0;
    this.received = received;
  }

  /** Takes a frame. Returns whether it completed a tick. */
  push(frame: Uint8Array): boolean {
    const { roomBytes, queuedBytes } = this.#core.table.rules.limits;
    this.#heldBytes += frame.length + FRAME_OVERHEAD;
    if (this.#heldBytes > roomBytes + queuedBytes + SPARE_BYTES) {
      throw protocolError("The server sent more at once than its room can hold");
    }
    this.#frames.push(frame);
    if (typeOf(frame) !== FRAME.tick) return false;
    this.#complete.push(this.#frames);
    this.#frames = [];
    return true;
  }

  /** Applies the first snapshot, keeping its messages for `drain`. */
  applyFirst(): void {
    this.#untold = this.#apply(this.#complete.shift()!, true);
  }

  /** Applies every complete tick, as long as `going` holds. Throws if one is malformed. */
  drain(going: () => boolean): void {
    this.applying = true;
    try {
      const untold = this.#untold;
      this.#untold = undefined;
      untold?.();
      for (let frames; going() && (frames = this.#complete.shift());) {
        const start = this.#core.platform.now();
        this.#apply(frames, false)();
        this.tickTime = this.#core.platform.now() - start;
      }
    } finally {
      this.applying = false;
    }
  }

  /** Applies a tick to the model. Returns what tells the handlers of the rest. */
  #apply(frames: readonly Uint8Array[], first: boolean): () => void {
    const { mirror, roster, table, traffic } = this.#core;
    const messages: Downstream[] = [];
    for (const frame of frames) {
      const type = typeOf(frame);
      this.bytes += frame.length;
      this.#heldBytes -= frame.length + FRAME_OVERHEAD;
      if (type === FRAME.tick) table.timeline!.time = bodyOf(frame).uint();
      else if (type === FRAME.member) roster.put(readMember(frame));
      else if (type === FRAME.left) roster.noteLeft(...readLeft(frame));
      else if (type === FRAME.ack) {
        const body = bodyOf(frame);
        this.#handled = body.uint();
        this.#stored = Math.min(body.uint(), this.#handled);
        this.#core.outbox.credit(this.#handled);
      } else if (type >= FRAME.event) messages.push(readDownstream(frame));
      else {
        if (type === FRAME.reset) roster.reset();
        mirror.read(frame, this.#valueBytes);
      }
    }
    this.ticks++;
    this.received += messages.length;
    traffic.messagesReceived += messages.length + 1;
    const stored = this.#stored;
    const news = roster.takeNews();
    mirror.finish(this.#handled);
    return () => this.#tell(messages, first ? undefined : news, stored);
  }

  #tell(
    messages: readonly Downstream[],
    news: ReturnType<ClientCore["roster"]["takeNews"]>,
    stored: number,
  ): void {
    const core = this.#core;
    const [joined = [], left = []] = news ?? [];
    // A member's last events come before its leaving. Else leaving comes first, as it frees a name.
    const active = news && new Set([
      ...joined.map(({ id }) => id),
      ...messages.map((message) => message.type === "event" ? message.from : undefined),
    ]);
    for (const [id, reason] of left) if (!active!.has(id)) this.#leave(id, reason);
    for (const entry of joined) core.emit("join", entry);
    for (const message of messages) {
      if (core.muted) return;
      if (message.type === "event") this.#event(message);
      else if (message.type === "denied") this.#denied(message.to, message.reason);
      else core.awaited.reply(message, this.#valueBytes);
    }
    for (const [id, reason] of left) if (active!.has(id)) this.#leave(id, reason);
    core.outbox.release(stored);
    core.awaited.stored(stored);
  }

  #leave(id: number, reason: LeaveReason | undefined): void {
    const { entries } = this.#core.roster;
    const entry = Object.assign(entries.get(id)!, { connected: false });
    entries.delete(id);
    this.#core.emit("leave", entry, reason);
  }

  #event({ name, from, value }: Downstream & { type: "event" }): void {
    const { table, events, report } = this.#core;
    const codec = table.rules.catalog.event(name);
    if (codec === undefined) {
      return report(new TypeError(`The server sent the undeclared event ${quote(name)}`));
    }
    if (!events.has(name)) return;
    const entry = { key: name, codec, held: decodeValue(codec, value, this.#valueBytes) };
    events.emit(name, () => [shared(entry), from], report);
  }

  #denied(number: number, reason: string): void {
    const core = this.#core;
    if (core.awaited.deny(number, reason)) return;
    const frame = core.outbox.frame(number);
    // Its caller has been told `unknown`: the client closed before this was polled.
    if (frame !== undefined && typeOf(frame) === FRAME.propose) return;
    if (frame === undefined || typeOf(frame) > FRAME.emit) {
      throw protocolError("The server denied a message that was no write or event");
    }
    core.outbox.deny(number);
    let deed;
    try {
      deed = decodeStep(readUpstream(frame) as Step, core.table.rules);
    } catch {
      // It was made under the schema or limits from before a restart.
      return core.report(new Error(`The server denied a write or event: ${reason}`));
    }
    if (deed.type === "emit") {
      core.denied({ type: "event", name: deed.entry.key, payload: shared(deed.entry) }, reason);
    } else if (deed.type !== "expect") {
      core.denied(changeOf(deed, core.table.byId.get(deed.id)), reason);
    }
  }
}
