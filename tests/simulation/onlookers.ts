// A spectator, a tape and a file in the simulation. Their point of view is that of a member who is
// never there, so what they may show is worked out just as it is for every other.
import { assert, assertEquals } from "@std/assert";
import type { Recording, Room, Spectator } from "../../mod.ts";
import { openPlayback } from "../../src/viewer/playback.ts";
import { openSpectator } from "../../src/viewer/spectator.ts";
import type { VirtualPair } from "../support/virtual.ts";
import type { World } from "../support/world.ts";
import { Sink } from "../viewer/support.ts";
import { type Game, picture } from "./game.ts";
import { ONLOOKER, onlookerOf } from "./labels.ts";
import { Shadow } from "./player.ts";
import type { Secrecy } from "./secrecy.ts";

interface Recordings {
  readonly tape: Recording;
  readonly file: Recording;
  readonly everything: Recording;
  readonly sink: Sink;
  /** The number of the last event before they began. */
  readonly after: number;
}

/** They double the time of a run, so only some runs have them. */
export const hasOnlookers = (seed: number): boolean => seed % 5 < 2;

export class Onlookers {
  readonly #links: VirtualPair[] = [];
  readonly #recordings: Recordings[] = [];
  readonly #shadow = new Shadow();
  readonly #heard: number[] = [];
  /** When each marker was made, and so the earliest that it can have been in the room. */
  readonly #madeAt = new Map<unknown, number>();
  #spectator: Spectator | undefined;

  constructor(readonly world: World, readonly game: Game, readonly secrecy: Secrecy) {
    game.markers.onMade = (marker) => this.#madeAt.set(marker, world.net.platform.now());
  }

  follow(room: Room): void {
    const sink = new Sink();
    this.#recordings.push({
      tape: room.record({ keep: 400 }),
      file: room.record({ to: sink.writable }),
      everything: room.record({ keep: 200, everything: true }),
      sink,
      after: this.game.clock,
    });
  }

  async arrive(): Promise<void> {
    const { world, secrecy, game: { setup, markers } } = this, { platform } = world.net;
    const { delay } = onlookerOf(setup);
    const routes = world.routesOver(() => {
      const link = world.dial({ split: setup.seed % 2 === 0, latency: 3 });
      const write = link.server.write.bind(link.server);
      link.server.write = (bytes) => {
        for (const [marker] of markers.find(bytes)) {
          const age = platform.now() - (this.#madeAt.get(marker) ?? -Infinity);
          if (age < delay - 1e-6) world.errors.push(`${marker} was broadcast after ${age} ms`);
        }
        write(bytes);
      };
      this.#links.push(link);
      return link.client;
    }, "");
    secrecy.look();
    const options = { token: "onlooker", logger: world.logger };
    this.#spectator = await world.net.until(openSpectator(routes, options, platform));
    this.#spectator.model.addListener(this.#shadow);
    this.#spectator.events.on("down", (n) => this.#heard.push(n as number));
  }

  /** Now and then cuts, stalls or releases the spectator's link. */
  disturb(n: number): void {
    const link = this.#links.at(-1)!;
    if (n % 41 === 0) link.cut();
    else if (n % 41 < 3) link.stall("down");
    else if (n % 41 < 12) link.release("down");
  }

  /** The link is lost with its server. */
  crash(): void {
    this.#links.at(-1)!.cut();
  }

  async check(): Promise<void> {
    const { world, game, secrecy } = this, { net } = world, spectator = this.#spectator!;
    this.#links.at(-1)!.release("down");
    await net.advance(1100);
    await net.until(() => spectator.status !== "reconnecting");
    game.room.flush();
    const last = this.#recordings.at(-1)!;
    await last.file.stop();
    const expected = game.visibleTo(ONLOOKER);
    const roster = game.setup.partitioned ? [] : [...game.room.members.keys()];
    const clips = [last.tape.clip(), last.tape.clip(50)];
    const cases = [...clips, last.sink.bytes].map((bytes) => [bytes, expected] as const);
    cases.push([last.everything.clip(), picture(game.room.model)]);
    await net.advance(onlookerOf(game.setup).delay * 1.1 + 100);
    assertEquals(picture(spectator.model), expected, "a spectator differs from a member");
    assertEquals([...spectator.roster.keys()].sort(), roster.sort());
    this.#shadow.assertMatches(spectator.model);
    const said = game.said.get(ONLOOKER) ?? [];
    assertEquals(this.#heard, said.filter((n) => this.#heard.includes(n)));
    if (!game.setup.faults && this.#links.length === 1) assertEquals(this.#heard, said);
    for (const [bytes, state] of cases) {
      const heard = await this.#play(bytes, state);
      assertEquals(heard, said.filter((n) => heard.includes(n)));
      // A file that is larger than `backlogBytes` may have gaps.
      if (bytes === cases[2][0] && bytes.length < 65_536) {
        assertEquals(heard, said.filter((n) => n > last.after));
      }
    }
    secrecy.check({ id: ONLOOKER, model: spectator.model }, this.#links);
    for (const { tape, sink } of this.#recordings) {
      secrecy.checkBytes(ONLOOKER, tape.clip(), sink.bytes);
    }
  }

  /** Plays to the end, and seeks there, after seeking about. Returns the events that were played. */
  async #play(bytes: Uint8Array, state: unknown): Promise<unknown[]> {
    const { net, logger } = this.world, heard: unknown[] = [], shadow = new Shadow();
    await using playback = await openPlayback(bytes, { logger }, net.platform);
    playback.model.addListener(shadow);
    playback.events.on("down", (n) => heard.push(n));
    for (const share of [0.7, 0.3, 1]) await playback.seek(playback.duration * share);
    assertEquals(picture(playback.model), state, "a seek differs from a member");
    await playback.seek(0);
    playback.play(1e4);
    await net.until(() => !playback.playing);
    assert(playback.position === playback.duration);
    assertEquals(picture(playback.model), state, "a playback differs from a member");
    shadow.assertMatches(playback.model);
    return heard;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#spectator) await this.world.net.until(this.#spectator.close());
  }
}
