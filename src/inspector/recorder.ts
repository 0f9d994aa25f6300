// Writes all but a room's objects into a model: its members, statistics and recent events.
import { show } from "../base/text.ts";
import type { Model } from "../model/model.ts";
import type { RoomCore } from "../room/core.ts";
import type { Member, RoomStats } from "../room/types.ts";
import type { Happening, MemberInfo, Sample, Summary } from "./contract.ts";
import { DATA, KIND, SAMPLES } from "./contract.ts";
import { keysOf } from "./keys.ts";

const MOST_EVENTS = 100;
const CHARTED_KEYS = 12;

/** An event whose payload is put into words only if it is still recent at the next sample. */
type Heard = Omit<Happening, "detail"> & { readonly payload: unknown };

export class Recorder {
  readonly #core: RoomCore;
  readonly #model: Model;
  readonly #stops: (() => void)[];
  readonly #members = new Set<number>();
  readonly #written = { sample: 0, event: 0 };
  #heard: Heard[] = [];
  #tickTimes: number[] = [];
  #last: { readonly stats: RoomStats; readonly at: number };

  constructor(core: RoomCore, model: Model, now: number) {
    this.#core = core;
    this.#model = model;
    this.#last = { stats: core.stats, at: now };
    const { events, handlers } = core;
    events.onEvent = ({ key, held }, from) => this.#hear("event", key, from, held);
    this.#stops = [
      () => events.onEvent = undefined,
      handlers.add("join", ({ id, name }: Member) => this.#hear("join", "joined", id, name)),
      handlers.add("leave", ({ id }: Member, why: string) => this.#hear("leave", "left", id, why)),
      handlers.add("tick", () => this.#tickTimes.push(core.stats.tickTime)),
    ];
    this.#describe();
  }

  stop(): void {
    for (const stop of this.#stops) stop();
  }

  #hear(type: Heard["type"], name: string, from: number | undefined, payload: unknown): void {
    this.#heard.push({ time: Date.now(), type, name, from: from ?? null, payload });
    if (this.#heard.length >= 2 * MOST_EVENTS) this.#heard = this.#heard.slice(-MOST_EVENTS);
  }

  sample(now: number): void {
    this.#describe();
    this.#append("sample", SAMPLES, this.#measure(now));
    for (const { payload, ...heard } of this.#heard.splice(0).slice(-MOST_EVENTS)) {
      const detail = payload === undefined ? "" : show(payload).slice(0, 300).toWellFormed();
      this.#append("event", MOST_EVENTS, { ...heard, detail } satisfies Happening);
    }
  }

  #write(id: string, data: unknown): void {
    if (!this.#model.set(id, DATA, data)) this.#model.create(id, { [DATA]: data });
  }

  #append(kind: "sample" | "event", most: number, data: unknown): void {
    const number = ++this.#written[kind];
    this.#write(KIND[kind] + number, data);
    this.#model.destroy(KIND[kind] + (number - most));
  }

  #describe(): void {
    const { contents, tickRate, status: { locked, members } } = this.#core;
    const keys = keysOf(contents.columns.values());
    const schemaless = contents.rules.catalog.open;
    const objects = contents.byId.size, keyCount = contents.columns.size;
    const waitingEvents = this.#core.env.remote.carrier?.waiting ?? 0;
    const summary: Summary = {
      waitingEvents,
      objects,
      tickRate,
      locked,
      schemaless,
      keys,
      keyCount,
    };
    this.#write(KIND.summary, summary);
    for (const id of this.#members) {
      if (!members.has(id) && this.#members.delete(id)) this.#model.destroy(KIND.member + id);
    }
    for (
      const { id, name = null, address, connected, rtt, queuedBytes, face } of members.values()
    ) {
      const member: MemberInfo = {
        id,
        name,
        address,
        tags: face.tags,
        connected,
        rtt,
        backlog: queuedBytes,
      };
      this.#members.add(id);
      this.#write(KIND.member + id, member);
    }
  }

  #measure(now: number): Sample {
    const { stats } = this.#core;
    const { stats: before, at } = this.#last;
    this.#last = { stats, at: now };
    const times = this.#tickTimes.splice(0);
    // A room that ticks only when flushed runs no tick handlers.
    if (times.length === 0) times.push(stats.ticks > before.ticks ? stats.tickTime : 0);
    const rate = (bytes: number) => Math.round(bytes * 1000 / Math.max(1, now - at));
    const earlier = new Map(Object.entries(before.bytesByKey));
    const byKey = Object.entries(stats.bytesByKey)
      .map(([key, bytes]) => [key, rate(bytes - (earlier.get(key) ?? 0))] as const)
      .filter(([, rate]) => rate > 0).sort((a, b) => b[1] - a[1]).slice(0, CHARTED_KEYS);
    return {
      meanTick: times.reduce((sum, time) => sum + time) / times.length,
      worstTick: times.reduce((worst, time) => Math.max(worst, time)),
      sent: rate(stats.bytesSent - before.bytesSent),
      received: rate(stats.bytesReceived - before.bytesReceived),
      byKey,
    };
  }
}
