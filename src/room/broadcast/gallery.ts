// The spectators of one broadcast on one server, and the other servers that relay it. All are written
// the same arrays. It knows no room, so its source may as well be a relay. Hot path.
import { PropwireError } from "../../base/errors.ts";
import { HEADROOM } from "../../base/link.ts";
import { addTraffic, type Traffic } from "../../base/stats.ts";
import { copyInto } from "../../base/writer.ts";
import type { FramedLink } from "../../wire/framed_link.ts";
import { handshakeFrame } from "../../wire/handshake/handshake.ts";
import { closeFrame, countFrame, type Farewell, RESET } from "../../wire/messages/downstream.ts";
import { BROADCAST_FEATURES } from "../../wire/recording/format.ts";
import { clockFrame } from "../../wire/time.ts";
import type { Host } from "../environment.ts";
import type { Holder } from "../memory.ts";
import { Interval } from "../time/interval.ts";
import type { BroadcastSource, Follower } from "./source.ts";
import { SpectatorLink, type Usher } from "./spectator_link.ts";
import { type BroadcastTick, framesOf } from "./tick.ts";

type GalleryHost = Pick<Host, "name" | "platform" | "limits" | "heartbeat" | "memory">;

/** A relay keeps a present of its own, so it is also sent each whole state, after a second `reset`. */
function relayedFramesOf(tick: BroadcastTick): Uint8Array[] {
  const { time, changes, whole } = tick, frames = framesOf(tick);
  if (changes !== undefined && whole !== undefined) {
    frames.push(RESET, whole, countFrame("tick", time));
  }
  return frames;
}

export class Gallery implements Follower, Usher {
  readonly #source: BroadcastSource;
  readonly #host: GalleryHost;
  readonly #traffic: Traffic;
  readonly #spectators = new Set<SpectatorLink>();
  /** Those of them that are other servers. */
  readonly #relays = new Set<SpectatorLink>();
  #welcome: Uint8Array | undefined;
  #shownAt = -Infinity;
  /** These two are set while there are spectators. */
  #unfollow: (() => void) | undefined;
  #heartbeat: Interval | undefined;

  /** The spectators' bytes are counted in `traffic`. */
  constructor(source: BroadcastSource, host: GalleryHost, traffic: Traffic) {
    this.#source = source;
    this.#host = host;
    this.#traffic = traffic;
  }

  /** How many spectators it has, not counting relays. */
  get size(): number {
    return this.#spectators.size - this.#relays.size;
  }

  get watched(): boolean {
    return this.#spectators.size > 0;
  }

  /** Takes over the link of a client that has logged in with `features`, or throws a refusal. */
  admit(framed: FramedLink, features: readonly string[] = [], relay = false): void {
    const source = this.#source, { name, platform, heartbeat } = this.#host;
    if (!BROADCAST_FEATURES.every((feature) => features.includes(feature))) {
      const needed = BROADCAST_FEATURES.join(", ");
      throw new PropwireError("unsupported", `A spectator needs the features ${needed}`);
    }
    if (!relay && this.size >= source.max) {
      // As temporary, for one that redials before its old link is found to be dead.
      const message = `All ${source.max} places for spectators are taken: try again later`;
      framed.write(closeFrame("room-full", message, true));
      return framed.close();
    }
    addTraffic(this.#traffic, framed.traffic);
    framed.traffic = this.#traffic;
    const spectator = new SpectatorLink(framed, this);
    this.#spectators.add(spectator);
    if (relay) this.#relays.add(spectator);
    this.#unfollow ??= source.follow(this);
    this.#heartbeat ??= new Interval(platform, heartbeat, (_, beats) => this.#beat(beats));
    const welcome = this.#welcome ??= handshakeFrame("welcome", {
      ...{ id: 0, secret: "", epoch: "", timeout: 0, received: 0, handled: 0, sent: 0 },
      ...source.terms,
      heartbeat,
      room: name,
      features: BROADCAST_FEATURES,
      batched: source.batched,
      max: source.max < Infinity ? source.max : undefined,
    });
    if (source.present.ticks.length === 0) framed.write(welcome);
    else this.caughtUp(spectator, welcome);
  }

  show(ticks: readonly BroadcastTick[]): void {
    const { backlogBytes } = this.#host.limits, relays = this.#relays;
    const bytes = this.#group(ticks.flatMap(framesOf));
    const relayed = relays.size > 0 && ticks.some(({ whole }) => whole !== undefined)
      ? this.#group(ticks.flatMap(relayedFramesOf))
      : bytes;
    for (const spectator of this.#spectators) {
      if (spectator.live) {
        spectator.show(relayed !== bytes && relays.has(spectator) ? relayed : bytes, backlogBytes);
      } else if (spectator.due) this.caughtUp(spectator);
    }
    this.#shownAt = this.#host.platform.now();
  }

  /** The frames of some ticks and then the clock, with headroom. */
  #group(parts: Uint8Array[]): Uint8Array {
    parts.push(clockFrame(this.#source.now()));
    const size = parts.reduce((sum, part) => sum + part.length, 0);
    this.#host.memory.grew(size);
    return copyInto(new Uint8Array(new ArrayBuffer(HEADROOM + size), HEADROOM), parts);
  }

  caughtUp(spectator: SpectatorLink, welcome?: Uint8Array): void {
    const { frames } = this.#source.present;
    if (frames === undefined) return;
    spectator.catchUp(frames, clockFrame(this.#source.now()), welcome);
    this.#host.memory.grew(spectator.framed.link.buffered);
  }

  end(farewell: Farewell): void {
    for (const spectator of this.#spectators) {
      // No later present could show it how things ended.
      if (!spectator.live && !farewell.temporary) this.caughtUp(spectator);
      spectator.dismiss(farewell);
    }
  }

  gone(spectator: SpectatorLink): void {
    this.#relays.delete(spectator);
    if (!this.#spectators.delete(spectator) || this.watched) return;
    this.#heartbeat!.stop();
    this.#unfollow!();
    this.#heartbeat = this.#unfollow = undefined;
  }

  #beat(beats: number): void {
    const { present } = this.#source;
    const clock = present.ticks.length > 0 ? clockFrame(this.#source.now()) : undefined;
    // Recent ticks have shown life already.
    const recent = this.#host.platform.now() - this.#shownAt < this.#host.heartbeat / 2;
    for (const spectator of this.#spectators) {
      spectator.beat(recent && spectator.live ? undefined : clock, beats);
    }
  }

  /** The spectators whose links hold output, for `limits.serverBytes`. */
  holders(): Holder[] {
    const backedUp = [...this.#spectators].filter(({ framed }) => framed.link.buffered > 0);
    const sharers = new Map<unknown, number>();
    for (const { lastWrite } of backedUp) sharers.set(lastWrite, (sharers.get(lastWrite) ?? 0) + 1);
    return backedUp.map((spectator) => ({
      bytes: spectator.framed.link.buffered / sharers.get(spectator.lastWrite)!,
      sendQueue: undefined,
      evict: () => spectator.drop(),
    }));
  }
}
