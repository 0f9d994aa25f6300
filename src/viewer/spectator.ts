// A spectator: it keeps a link to a broadcast, and shows each tick at its time.
import { SlewedClock } from "../base/clock.ts";
import { messageOf, PropwireError } from "../base/errors.ts";
import * as rules from "../base/options.ts";
import { type Platform, systemPlatform } from "../base/platform.ts";
import { Traffic } from "../base/stats.ts";
import { Dialer, resumePatience } from "../client/link/dialer.ts";
import type { Caller, Route } from "../client/link/login.ts";
import type { Closed } from "../client/types.ts";
import type { Schema } from "../schema/schema.ts";
import { longestFrame } from "../wire/flow.ts";
import { bodyOf, FRAME, typeOf } from "../wire/frame.ts";
import type { Farewell } from "../wire/messages/downstream.ts";
import { BROADCAST_FEATURES } from "../wire/recording/format.ts";
import { followLink } from "./link.ts";
import { ViewerCore, ViewerFace } from "./core.ts";
import type { SpectateOptions, Spectator } from "./types.ts";

/** As for `connect`: until the server has let it in, and then for each piece of the present. */
const DEFAULT_TIMEOUT = 2000, ADMITTED_TIMEOUT = 10_000;
/** A batch spans at most this many ms, whatever its ticks say. */
const LONGEST_BATCH = 1000;
/** How many readings of the clock are kept. Jitter only adds delay, so the quickest is believed. */
const READINGS = 16;

export function checkSpectateOptions(options: SpectateOptions): void {
  rules.checkOptions("spectate", options, {
    schema: rules.AN_OBJECT,
    password: rules.A_STRING,
    token: rules.A_STRING,
    insecure: rules.A_BOOLEAN,
    timeout: rules.A_DURATION,
    signal: rules.A_SIGNAL,
    reconnect: rules.A_BOOLEAN,
    tls: rules.AN_OBJECT,
    logger: rules.A_LOGGER,
  });
}

const timeOf = (tick: Uint8Array[]) => bodyOf(tick.at(-1)!).uint();

class LiveSpectator extends ViewerFace implements Spectator {
  readonly closed: Promise<Closed>;
  #status: Spectator["status"] = "reconnecting";
  readonly #core: ViewerCore;
  readonly #options: SpectateOptions;
  readonly #platform: Platform;
  readonly #dialer: Dialer;
  readonly #clock: SlewedClock;
  /** Aborted with the reason when it closes. */
  readonly #over = new AbortController();
  #markClosed!: (why: Closed) => void;
  /** Set until the first present is shown. Hears whenever a link brings bytes, and of that. */
  #progress: ((shown: boolean) => void) | undefined;
  #stopLink: (() => void) | undefined;
  #settled!: Promise<unknown>;
  /** What is left of the last batch, each with the ms that it follows the one before. */
  #steps: [wait: number, step: () => void][] = [];
  #cancelStep: (() => void) | undefined;

  constructor(routes: readonly Route[], options: SpectateOptions, platform: Platform) {
    const core = new ViewerCore(options, platform, ["disconnect", "reconnect", "close"]);
    super(core);
    this.#core = core;
    this.#options = options;
    this.#platform = platform;
    this.#clock = new SlewedClock(platform);
    this.#dialer = new Dialer(routes, platform, {
      password: options.password,
      traffic: new Traffic(),
      spectate: true,
    });
    this.closed = new Promise((resolve) => this.#markClosed = resolve);
  }

  get status(): Spectator["status"] {
    return this.#status;
  }

  get now(): number {
    return this.#clock.now();
  }

  async close(): Promise<void> {
    this.#end(new PropwireError("left", ""));
    await this.closed;
  }

  /** Resolves once the model shows the present. */
  static async open(routes: readonly Route[], options: SpectateOptions, platform: Platform) {
    const { signal, timeout = DEFAULT_TIMEOUT } = options;
    signal?.throwIfAborted();
    const self = new LiveSpectator(routes, options, platform);
    const abort = () => self.#end(signal!.reason);
    const late = () => self.#end(self.#dialer.unreachable(timeout));
    let cancel = platform.after(timeout, late);
    signal?.addEventListener("abort", abort);
    await new Promise<void>((resolve) => {
      self.closed.then(() => resolve());
      self.#progress = (shown) => {
        cancel();
        if (!shown) {
          return void (cancel = platform.after(options.timeout ?? ADMITTED_TIMEOUT, late));
        }
        self.#progress = undefined;
        resolve();
      };
      self.#dial();
    });
    cancel();
    signal?.removeEventListener("abort", abort);
    if (self.#progress) throw self.#over.signal.reason;
    return self;
  }

  /** `heartbeat` is that of the last link. */
  #dial(heartbeat = 0): void {
    const core = this.#core, dialer = this.#dialer, first = this.#progress !== undefined;
    const caller: Caller = {
      login: (challenge) => {
        if (!challenge.spectate) {
          throw new PropwireError("unsupported", "This server has no spectators: update it");
        }
        return {
          token: this.#options.token,
          schema: core.catalog.describe(),
          features: BROADCAST_FEATURES,
        };
      },
      welcomed: (framed, welcome) => {
        core.adopt(welcome);
        framed.splitter.limit = longestFrame(core.mirror.table.rules.limits);
        this.#settled = framed.gone;
        const offsets: number[] = [];
        this.#stopLink = followLink(framed, welcome.heartbeat, this.#platform, {
          heard: () => this.#progress?.(false),
          batch: (ticks, now) => {
            offsets.push(now + dialer.rtt / 2 - this.#platform.now());
            if (offsets.length > READINGS) offsets.shift();
            this.#clock.aim(Math.max(...offsets));
            if (ticks[0]) this.#hear(ticks, welcome.batched);
          },
          ended: (farewell) => this.#linkEnded(farewell, welcome.heartbeat),
          broken: (error) => this.#end(error),
        });
        this.#progress?.(false);
      },
    };
    this.#settled = dialer.run({
      caller,
      signal: this.#over.signal,
      patience: (silences) =>
        first ? [Infinity, Infinity] : resumePatience(heartbeat, dialer.rtt, 0, silences),
      retries: ({ code }) => !first || code === "unreachable" || code === "server-closed",
    }).catch((error) => this.#end(error));
  }

  /** Shows a batch: the first tick now, and each of the others as much later as it was made. */
  #hear(ticks: Uint8Array[][], spread?: boolean): void {
    const core = this.#core;
    if (ticks.some(([frame]) => typeOf(frame) === FRAME.reset)) ticks = [ticks.flat()];
    for (const step of this.#steps) step[0] = 0;
    let last = timeOf(ticks[0]);
    for (const tick of ticks) {
      const wait = spread ? Math.min(timeOf(tick) - last, LONGEST_BATCH) : 0;
      last = timeOf(tick);
      this.#steps.push([wait, () => core.show(tick)]);
    }
    this.#run();
    if (this.#status !== "reconnecting") return;
    this.#status = "connected";
    if (this.#progress) this.#progress(true);
    else core.emit("reconnect");
  }

  /** Takes the steps that are due. `due` is when the last was, so that late timers do not add up. */
  #run(due = this.#platform.now()): void {
    this.#cancelStep?.();
    for (let next; (next = this.#steps[0]);) {
      const wait = (due += next[0]) - this.#platform.now();
      next[0] = 0;
      if (wait > 0) {
        this.#cancelStep = this.#platform.after(
          wait,
          () => this.#run(Math.min(due, this.#platform.now())),
        );
        return;
      }
      this.#steps.shift();
      try {
        next[1]();
      } catch (error) {
        this.#end(error);
      }
    }
  }

  #linkEnded({ code, message, temporary }: Farewell, heartbeat: number): void {
    this.#stopLink?.();
    if (!temporary || this.#options.reconnect === false) {
      const end = () => this.#end(new PropwireError(code, message));
      if (this.#steps.push([0, end]) === 1) this.#run();
      return;
    }
    for (const step of this.#steps) step[0] = 0;
    this.#run();
    if (this.#status === "connected") {
      this.#status = "reconnecting";
      this.#core.emit("disconnect", { reason: code, message });
    }
    if (this.#status !== "closed") this.#dial(heartbeat);
  }

  #end(error: unknown): void {
    if (this.#status === "closed") return;
    const reason = error instanceof PropwireError ? error.code : "protocol-error";
    const message = messageOf(error), why = { reason, ...message && { message } };
    this.#status = "closed";
    this.#steps = [];
    this.#cancelStep?.();
    this.#stopLink?.();
    this.#over.abort(error);
    this.#core.emit("close", why);
    this.#core.muted = true;
    this.#settled.then(() => this.#markClosed(why));
  }
}

/** Spectates over whatever links the routes dial. */
export function openSpectator<S extends Schema>(
  routes: readonly Route[],
  options: SpectateOptions<S>,
  platform: Platform = systemPlatform,
): Promise<Spectator<S>> {
  return LiveSpectator.open(routes, { ...options }, platform) as unknown as Promise<Spectator<S>>;
}
