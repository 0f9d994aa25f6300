// A broadcast that comes over one link from the server that has its room. Hot path.
import { messageOf, PropwireError } from "../../base/errors.ts";
import type { Link } from "../../base/link.ts";
import type { Platform } from "../../base/platform.ts";
import { concat } from "../../base/writer.ts";
import type { BroadcastSource, Follower } from "../../room/broadcast/source.ts";
import { type BroadcastTick, Present, weightOf } from "../../room/broadcast/tick.ts";
import type { MemoryAccount } from "../../room/environment.ts";
import { type Catalog, parseCatalog } from "../../schema/catalog.ts";
import { followLink } from "../../viewer/link.ts";
import { bodyOf, FRAME, typeOf } from "../../wire/frame.ts";
import { FramedLink } from "../../wire/framed_link.ts";
import { handshakeFrame, readHandshake, type Welcome } from "../../wire/handshake/handshake.ts";
import { type Farewell, readClose } from "../../wire/messages/downstream.ts";
import { BROADCAST_FEATURES, type BroadcastTerms } from "../../wire/recording/format.ts";
import { MOST_HELD } from "../../wire/recording/reader.ts";
import { TemporaryRefusal } from "./refusal.ts";

interface RelayHost {
  readonly platform: Platform;
  readonly limits: { readonly handshakeTimeout: number };
  readonly memory: Pick<MemoryAccount, "grew">;
}

const LOST = "The link to the server that has this room was lost";

export class Relay implements BroadcastSource {
  readonly terms: BroadcastTerms;
  readonly max: number;
  readonly batched: boolean;
  readonly catalog: Catalog;
  readonly present: Present = new Present();
  /** Set once nothing more will come. */
  farewell: Farewell | undefined;
  /** Called when that is set. */
  ended: (() => void) | undefined;
  readonly #host: RelayHost;
  readonly #stopLink: () => void;
  #follower: Follower | undefined;
  /** The broadcast's clock, less the platform's. */
  #offset = 0;

  /** Logs in over a link on which a relay's hello has just been sent. Rejects with a refusal. */
  static open(link: Link, host: RelayHost): Promise<Relay> {
    return new Promise((resolve, reject) => {
      const fail = (error: unknown) => {
        cancel();
        framed.abort();
        reject(error);
      };
      const lost = () => fail(new TemporaryRefusal("unreachable", LOST));
      const cancel = host.platform.after(host.limits.handshakeTimeout, lost);
      const framed: FramedLink = new FramedLink(link, {
        frame(frame) {
          if (typeOf(frame) === FRAME.close) {
            const { code, message, temporary } = readClose(frame);
            throw new (temporary ? TemporaryRefusal : PropwireError)(code, message);
          }
          if (typeOf(frame) !== FRAME.challenge) {
            resolve(new Relay(framed, readHandshake("welcome", frame), host));
            return cancel();
          }
          if (readHandshake("challenge", frame).relay !== true) {
            const message = "The server that has this room has no spectators: update it";
            throw new PropwireError("unsupported", message);
          }
          framed.write(handshakeFrame("login", { features: BROADCAST_FEATURES }));
        },
        broken: fail,
        closed: lost,
      });
      link.receive(framed);
    });
  }

  private constructor(framed: FramedLink, welcome: Welcome, host: RelayHost) {
    const { schema, limits, tickRate, heartbeat, max = Infinity, batched = false } = welcome;
    this.terms = { schema, limits, tickRate };
    this.max = max;
    this.batched = batched;
    this.catalog = parseCatalog(schema);
    this.#host = host;
    framed.splitter.limit = MOST_HELD;
    // Spectators are not to blame for what goes wrong between two servers, so they redial.
    const lost = (why: string) =>
      this.end({ code: "unreachable", message: `${LOST}: ${why}`, temporary: true });
    this.#stopLink = followLink(framed, heartbeat, host.platform, {
      heard() {},
      batch: (ticks, now) => this.#hear(ticks, now),
      ended: (farewell) =>
        farewell.code === "dismissed" || farewell.code === "server-closed"
          ? this.end(farewell)
          : lost(farewell.message),
      broken: (error) => lost(messageOf(error)),
    });
  }

  now(): number {
    return Math.max(0, this.#host.platform.now() + this.#offset);
  }

  /** It has one follower, and ends when that stops following. */
  follow(follower: Follower): () => void {
    this.#follower = follower;
    return () => this.end();
  }

  /** Ends the link. By default, spectators are told that this server is closing. */
  end(
    farewell: Farewell = {
      code: "server-closed",
      message: "The server has closed",
      temporary: true,
    },
  ): void {
    if (this.farewell !== undefined) return;
    this.farewell = farewell;
    this.#stopLink();
    this.#follower?.end(farewell);
    this.ended?.();
  }

  #hear(group: readonly Uint8Array[][], now: number): void {
    const ticks: BroadcastTick[] = [];
    this.#offset = now - this.#host.platform.now();
    for (const frames of group) {
      const time = bodyOf(frames.pop()!).uint();
      const isReset = (at: number) => at < frames.length && typeOf(frames[at]) === FRAME.reset;
      const isEvent = (frame: Uint8Array) => typeOf(frame) === FRAME.event;
      // The state that the ticks have led to, which only those who come later need.
      const reached = isReset(0) && isReset(1);
      const state = concat(frames.slice(reached ? 1 : 0).filter((frame) => !isEvent(frame)));
      const [changes, whole] = isReset(0) ? [undefined, state] : [state, undefined];
      const tick = { time, changes, whole, events: frames.filter(isEvent) };
      this.present.add(tick);
      this.#host.memory.grew(weightOf(tick));
      if (!reached) ticks.push(tick);
    }
    if (ticks.length > 0) this.#follower?.show(ticks);
  }
}
