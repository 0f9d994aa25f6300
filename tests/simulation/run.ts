import { assert, assertEquals, assertGreaterOrEqual } from "@std/assert";
import { Tab } from "../support/seats.ts";
import { World } from "../support/world.ts";
import { Disk } from "./disk.ts";
import * as game from "./game.ts";
import { hasOnlookers, Onlookers } from "./onlookers.ts";
import { Player, Shadow, type Traits } from "./player.ts";
import { Secrecy } from "./secrecy.ts";

/** What leads back to a seat: a tab's storage, or else an identity. */
type Seat = { remember: Tab } | { token: string };

/** A real room and real clients on virtual time, and the check that in the end they all agree. */
export class Run {
  readonly world: World;
  readonly game: game.Game;
  readonly disk: Disk;
  readonly secrecy: Secrecy;
  readonly onlookers: Onlookers | undefined;
  readonly everyone: Player[] = [];
  readonly #seats = new Map<Player, Seat>();
  shadow = new Shadow();
  finishing = false;

  constructor(readonly setup: game.Setup) {
    this.world = new World(setup.seed);
    this.game = new game.Game(setup, this.world.net.platform);
    this.disk = new Disk(this.world.net);
    this.secrecy = new Secrecy(this.game, this.world.net);
    if (hasOnlookers(setup.seed)) {
      this.onlookers = new Onlookers(this.world, this.game, this.secrecy);
    }
  }

  get players(): Player[] {
    return this.everyone.filter(({ client }) => client.status !== "closed");
  }

  async serve(): Promise<void> {
    const room = this.game.newRoom();
    room.model.addListener(this.shadow = new Shadow());
    this.secrecy.follow(room);
    this.onlookers?.follow(room);
    const store = this.setup.stored ? this.disk.store() : undefined;
    await this.world.net.until(this.world.serve(room, {
      heartbeat: 250,
      limits: { backlogBytes: 65536, backlogTime: this.setup.seed % 2 ? 100 : 1000 },
      store,
      authenticate: ({ token }) => ({ user: token }),
    }));
    for (const id of room.members.keys()) this.game.weather(id, []);
    this.secrecy.look();
  }

  async join(n: number, seat?: Seat): Promise<Player> {
    const { releases, seed } = this.setup, turn = (seed >> 4) + this.everyone.length;
    const release = n >> 3 & 1 && !seat ? releases?.[turn % releases.length] : undefined;
    const traits: Traits = {
      polls: n % 5 === 0,
      predicts: n % 7 < 5 && !release,
      frugal: n % 11 < 3,
      released: release !== undefined,
    };
    seat ??= n >> 4 & 1 || release
      ? { token: `user-${this.everyone.length}` }
      : { remember: new Tab() };
    const client = await this.world.join({
      ...seat,
      ...traits.predicts && { actions: game.actions },
      poll: traits.polls,
      split: n % 3 > 0,
      socket: n % 17 < 8,
      latency: n % 4 * 7,
      ...n % 13 < 4 && !release && { simulate: { bandwidth: n % 2 ? 5000 : 100_000 } },
      release,
    });
    const player = new Player(client, traits, this.game);
    this.everyone.push(player);
    this.#seats.set(player, seat);
    return player;
  }

  /** A new client takes a player's seat, with whatever that one has under way. */
  async rejoin(older: Player, n: number): Promise<void> {
    const seat = this.#seats.get(older)!;
    const player = await this.join(
      n,
      "token" in seat ? seat : { remember: new Tab(seat.remember) },
    );
    assertEquals(player.client.id, older.client.id, "a seat was lost");
    void older.client.close();
    player.lostUpTo = { up: older.marks, down: this.game.clock };
    player.marks = older.marks;
    player.acknowledged = older.acknowledged;
    player.sync();
  }

  /** `meanwhile` runs as the server closes. */
  async restart(crash: boolean, meanwhile?: () => Promise<void>): Promise<void> {
    const { world } = this;
    // A release cannot go on with the messages of an earlier epoch.
    for (const player of this.everyone) if (crash || player.traits.released) player.mishaps++;
    if (crash) {
      this.disk.crash();
      this.onlookers?.crash();
      this.game.room = undefined!;
      for (const { client } of this.everyone) world.path(client).link.cut();
    }
    const closing = world.server!.close();
    await meanwhile?.();
    await world.net.until(closing);
    await this.serve();
    for (const { home, acknowledged } of this.players) {
      const stored = this.game.room.model.get(home.id)?.get("mark") as number ?? 0;
      assertGreaterOrEqual(stored, acknowledged, "an acknowledged write was lost");
    }
  }

  /** Waits for a promise, with the polling clients polling. */
  async wait(promise: Promise<unknown>): Promise<void> {
    let settled = false;
    promise.then(() => settled = true, () => settled = true);
    await this.world.net.until(() => {
      for (const { client, traits } of this.everyone) if (traits.polls) client.poll();
      return settled;
    }, 30_000);
    await promise;
  }

  async finish(): Promise<void> {
    const { world } = this;
    this.finishing = true;
    for (const { client } of this.everyone) {
      const path = world.path(client);
      client.simulate = {};
      path.down = false;
      path.onDial = undefined;
      for (const direction of ["up", "down"] as const) {
        path.link.cutAfter(direction, Infinity);
        path.link.release(direction);
      }
    }
    await this.join(1);
    // Until two rounds pass with no member leaving, as that destroys objects.
    for (
      let calm = 0, size = -1;
      calm < 2;
      calm = size === this.game.room.members.size ? calm + 1 : 0
    ) {
      size = this.game.room.members.size;
      await this.wait(Promise.all(this.players.map(({ client }) => client.sync())));
    }
    await this.wait(Promise.all(this.everyone.flatMap(({ promises }) => promises)));
    await this.#outwaitLag();
    assertEquals(world.errors, []);
    this.shadow.assertMatches(this.game.room.model);
    for (const { client } of this.everyone) this.secrecy.check(client, world.path(client).links);
    for (const player of this.everyone) this.#check(player);
    assertEquals(this.game.joins, [...new Set(this.game.joins)], "an id was used twice");
    await this.onlookers?.check();
    assertEquals(world.errors, []);
  }

  /** Lagging objects end right, but a `sync` does not wait for them. */
  async #outwaitLag(): Promise<void> {
    const { room } = this.game;
    for (
      let round = 0;
      [...room.members.values()].some(({ stats }) => stats.staleObjects);
      round++
    ) {
      assert(round < 300, "lagging objects are never sent");
      await this.world.net.advance(100);
      room.flush();
    }
    await this.wait(Promise.all(this.players.map(({ client }) => client.sync())));
  }

  #check(player: Player): void {
    const { client, home } = player;
    const { id } = client;
    player.inspect();
    if (client.status === "closed") return;
    assertEquals(game.picture(client.model), this.game.visibleTo(id));
    assert(home.alive, "a handle did not last");
    const known = this.setup.partitioned ? [id] : [...this.game.room.members.keys()];
    assertEquals([...client.roster.keys()].sort(), known.sort());
    assertEquals(home.get("mark") ?? 0, player.marks, "a write was lost");
    const { up, down } = player.lostUpTo;
    const after = (lost: number, numbers: number[] = []) => numbers.filter((n) => n > lost);
    assertEquals(after(up, player.doubtful), []);
    assertEquals(after(up, this.game.heard.get(id)), after(up, player.sent).sort((a, b) => a - b));
    assertEquals(after(down, player.heard), after(down, this.game.said.get(id)));
  }
}
