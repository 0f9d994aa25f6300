// A test server's spectators and playbacks.
import { A_STRING, AN_OBJECT, checkOptions } from "../base/options.ts";
import { openPlayback } from "../viewer/playback.ts";
import { checkSpectateOptions, openSpectator } from "../viewer/spectator.ts";
import type * as types from "../viewer/types.ts";
import { TestLine } from "./test_line.ts";
import type { VirtualServer } from "./virtual_server.ts";

export class TestViewers {
  readonly #world: VirtualServer;
  readonly #lines = new WeakMap<object, TestLine>();
  readonly #viewers: types.Viewer[] = [];

  constructor(world: VirtualServer) {
    this.#world = world;
  }

  lineOf(spectator: object): TestLine | undefined {
    return this.#lines.get(spectator);
  }

  async spectate(given: types.SpectateOptions & { room?: string }): Promise<types.Spectator> {
    const world = this.#world, clock = world.net, line = new TestLine(world);
    checkOptions("spectate", { options: given, room: given?.room }, {
      options: AN_OBJECT,
      room: A_STRING,
    });
    const { room = "", logger = world.logger, ...options } = given;
    checkSpectateOptions(options);
    const routes = world.routesOver(() => line.dial(), room);
    const spectator = await clock.until(
      openSpectator(routes, { ...options, logger }, clock.platform),
    );
    // Otherwise `await using` would wait for time that nothing moves.
    const leave = spectator.close.bind(spectator);
    spectator.close = () => clock.until(leave());
    this.#lines.set(spectator, line);
    this.#viewers.push(spectator);
    return spectator;
  }

  async replay(
    recording: types.ReplaySource,
    options: types.ReplayOptions,
  ): Promise<types.Playback> {
    const { net: { platform }, logger } = this.#world;
    const playback = await openPlayback(recording, { logger, ...options }, platform);
    this.#viewers.push(playback);
    return playback;
  }

  async close(): Promise<void> {
    for (const viewer of this.#viewers.splice(0)) await viewer.close();
  }
}
