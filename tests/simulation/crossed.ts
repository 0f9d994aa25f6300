// A seeded history in which the features meet: rooms that step or read at the tick, with audiences and
// lagging zones; a queue; transfers; a spectator and recordings; restarts, crashes and a backup.
import { assert, assertEquals, assertGreaterOrEqual, assertMatch } from "@std/assert";
import { type Client, type Member, ranked, type Room, type Spectator } from "../../mod.ts";
import type { openClient } from "../../src/connect/open.ts";
import { HASTE } from "../../src/room/inbound/tick_reader.ts";
import { coreOf } from "../../src/room/room.ts";
import { openPlayback } from "../../src/viewer/playback.ts";
import { openSpectator } from "../../src/viewer/spectator.ts";
import type { VirtualPair } from "../support/virtual.ts";
import { type Joining, World } from "../support/world.ts";
import { Sink } from "../viewer/support.ts";
import { Disk } from "./disk.ts";
import * as realm from "./realm.ts";
import { assertKeepsSecrets, Traveller } from "./traveller.ts";

const { GALLERY, KEPT, picture, userOf } = realm;

/** Why a transfer may fail here. */
const REFUSALS = /^(gone|closed|request-failed|unsupported|unreachable|name-taken)$/;

interface Filmed {
  readonly name: string;
  readonly sink: Sink;
  /** What the recording must end with, once its room has closed. */
  last?: unknown;
}

/** How often the rarer things happened in a run. */
export interface Tally {
  transfers: number;
  matched: number;
  /** Bytes that were read at the tick. */
  pulled: number;
  backups: number;
  recordings: number;
}

class CrossedRun {
  readonly world: World;
  readonly #rooms = new Map<string, Room>();
  readonly #travellers: Traveller[] = [];
  readonly #senders = new Map<number, Traveller>();
  readonly #films: Filmed[] = [];
  readonly #galleryLinks: VirtualPair[] = [];
  readonly #underWay: Promise<unknown>[] = [];
  readonly #rules: realm.Rules;
  readonly #releases: (typeof openClient)[];
  readonly #backlogTime: number;
  #disk: Disk;
  #spectator: Spectator | undefined;
  /** The backup, and the users who had a seat when it began. */
  #backup: { disk: Disk; users: string[]; done: Promise<unknown> } | undefined;
  #crashed = false;
  #resting = false;
  #count = 0;

  constructor(seed: number, releases: readonly (typeof openClient)[]) {
    this.world = new World(seed);
    this.#disk = new Disk(this.world.net);
    this.#releases = [...releases];
    this.#backlogTime = this.pick([100, 1000]);
    // A room that steps reads input as it comes.
    const stepRate = this.pick([0, 0, 20, 30]);
    this.#rules = {
      actions: realm.actionsFor(stepRate, (n) => this.#senders.get(n)!.ran.push(n)),
      steps: stepRate > 0,
      tickRate: this.pick(stepRate > 0 ? [15, 20, 30] : [15, 20]),
      delay: this.pick([0, 0, 200]),
    };
  }

  below(count: number): number {
    return Math.floor(this.world.net.random() * count);
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  get #seated(): Traveller[] {
    return this.#travellers.filter(({ client }) => client);
  }

  readonly #make = (name: string): Room => {
    const room = realm.makeRoom(name, this.#rules), film: Filmed = { name, sink: new Sink() };
    room.record({ to: film.sink.writable });
    room.remote.handle("wake", () => {});
    room.on("close", () => {
      // A room that could not open is closed too, and has had no tick to record.
      film.last = coreOf(room).env.host ? picture(room.model, GALLERY) : {};
      if (this.#rooms.get(name) === room) this.#rooms.delete(name);
    });
    this.#films.push(film);
    this.#rooms.set(name, room);
    return room;
  };

  async serve(): Promise<void> {
    const queue = ranked({ teams: 2, size: 2, fillAfter: 300, identity: (auth) => auth.user });
    await this.world.net.until(this.world.serve(this.#make, {
      store: this.#disk.store(),
      keep: KEPT,
      heartbeat: this.#rules.steps ? 250 : 2000,
      limits: { backlogBytes: 65536, backlogTime: this.#backlogTime },
      lobby: { queues: { q: queue } },
      authenticate: ({ token }) => ({ user: token }),
    }));
  }

  async spectate(): Promise<void> {
    const { world } = this, { logger, net } = world;
    const routes = world.routesOver(() => {
      this.#galleryLinks.push(world.dial({ latency: 3 }));
      return this.#galleryLinks.at(-1)!.client;
    }, KEPT[0]);
    this.#spectator = await net.until(openSpectator(routes, { token: "-", logger }, net.platform));
  }

  /** Starts to connect: a client of each release first, and then today's. */
  arrive(place: Joining<never>): Promise<void> {
    const { world } = this, { actions } = this.#rules;
    const release = "match" in place ? undefined : this.#releases.pop();
    const user = `user-${this.#travellers.length}`, predicts = !release && this.below(5) > 0;
    const traveller = new Traveller(user, place.party, release !== undefined);
    this.#travellers.push(traveller);
    const joining = {
      ...place,
      ...predicts && { schema: realm.schema, actions },
      ...!release && this.below(4) === 0 && { simulate: { bandwidth: 100_000 } },
      token: user,
      signal: traveller.patience.signal,
      latency: this.below(50),
      jitter: this.pick([0, 0, 30]),
      split: this.below(4) === 0,
      socket: this.below(4) > 0,
      logger: { ...world.logger, warn: (line) => / threw/.test(line) && world.errors.push(line) },
      release,
    };
    return this.#track(
      world.open(joining, (link) => traveller.links.push(link)).then((client) => {
        // Release 0.1 does not tell its room.
        if (!("room" in client)) Object.assign(client, { room: place.room });
        traveller.seat(client);
        if (predicts) client.events.repeat("steer", () => this.pick([-1, 1, 1, 0.3]));
        else this.#scribble(client);
      }, (error) => traveller.patience.signal.aborted || Promise.reject(error)),
    );
  }

  /** Keeps a link busy until the rooms come to rest. */
  #scribble(client: Client): void {
    if (this.#resting || client.status === "closed") return;
    client.model.set(`cart-${client.id}`, "note", ++this.#count);
    this.world.net.platform.after(30, () => this.#scribble(client));
  }

  /** After a welcome, a request or a flush, input is read as it comes for a while. */
  async outwaitHaste(): Promise<void> {
    if (!this.#rules.steps) await this.world.net.advance(HASTE + 600);
  }

  #track(promise: Promise<unknown>): Promise<void> {
    const settled = promise.then(() => {}, (error) => void this.world.errors.push(error));
    this.#underWay.push(settled);
    return settled;
  }

  /** Until a client is in the queue, a failure would be its `connect`'s. */
  async #queue(): Promise<void> {
    if (this.#travellers.length > 3) return;
    const size = 1 + this.below(2), party = { id: `party-${++this.#count}`, size };
    for (let i = 0; i < size; i++) {
      let queued = false;
      const onQueue = () => queued = true;
      this.arrive({ room: "q", match: {}, party, onQueue }).then(onQueue);
      await this.world.net.until(() => queued);
    }
  }

  #seatsOf(user: string): [name: string, room: Room, member: Member][] {
    return [...this.#rooms].flatMap(([name, room]) =>
      [...room.members.values()].filter((member) => userOf(member) === user)
        .map((member) => [name, room, member])
    );
  }

  #press(traveller: Traveller): void {
    traveller.sent.push(++this.#count);
    this.#senders.set(this.#count, traveller);
    traveller.client!.events.emit("press", this.#count);
  }

  #elsewhere(than: string): string {
    return this.pick([...new Set([...KEPT, ...this.#rooms.keys()])].filter((to) => to !== than));
  }

  #expectRefusal(outcome: Promise<unknown>): void {
    this.#track(
      outcome.then((code) => code ?? "gone", (error) => error.code ?? error.stack)
        .then((code) => assertMatch(code, REFUSALS)),
    );
  }

  /** The client asks to be transferred, between presses that it predicts. */
  #walk(traveller: Traveller): void {
    const { requests, room } = traveller.client!;
    this.#press(traveller);
    this.#expectRefusal(requests.call("walk", this.#elsewhere(room), { timeout: Infinity }));
    if (this.below(2) === 0) this.#press(traveller);
  }

  #send({ user }: Traveller): void {
    for (const [name, room, member] of this.#seatsOf(user)) {
      this.#expectRefusal(realm.transfer(room, member, this.#elsewhere(name)));
    }
  }

  /** Puts a client behind, and perhaps transfers it before or as it catches up. */
  async #flood(traveller: Traveller): Promise<void> {
    const link = traveller.links.at(-1)!, { net } = this.world;
    link.stall("down");
    for (const [, room] of this.#seatsOf(traveller.user)) {
      for (let i = 0; i < 5; i++) {
        room.model.set("ball", "blob", new Uint8Array(20_000).fill(++this.#count));
        room.flush();
      }
      room.model.get("ball")!.delete("blob");
    }
    net.platform.after(this.below(300), () => link.release("down"));
    await net.advance(this.below(300));
    if (this.below(2) === 0) this.#send(traveller);
  }

  /** A backup begins, with a transfer just before it or during it. */
  async #backUp(traveller: Traveller): Promise<void> {
    if (this.#backup) return;
    const { net, server } = this.world, disk = new Disk(net), early = this.below(2) === 0;
    const users = this.#seated.map(({ user }) => user);
    if (early) this.#send(traveller);
    await net.advance(this.below(60));
    this.#backup = { disk, users, done: this.#track(server!.upkeep.backup(disk.store())) };
    await net.advance(this.below(60));
    if (!early) this.#send(traveller);
  }

  async #restart(crash: boolean): Promise<void> {
    const { world, world: { net } } = this;
    await net.until(this.#backup?.done ?? Promise.resolve());
    const { length } = world.errors;
    for (const traveller of this.#travellers) traveller.disturbed = true;
    if (crash) {
      this.#crashed = true;
      this.#disk.crash();
      for (const { links } of this.#travellers) links.at(-1)!.cut();
      this.#galleryLinks.at(-1)!.cut();
    }
    await net.until(world.server!.close());
    // What a server does once it has crashed is of no account.
    if (crash) world.errors.length = length;
    await net.advance(this.below(200));
    await this.serve();
  }

  async move(): Promise<void> {
    const traveller = this.pick(this.#seated), { client, user } = traveller;
    const link = traveller.links.at(-1)!, direction = this.pick(["up", "down"] as const);
    const { net } = this.world, [name, room, member] = this.#seatsOf(user)[0] ?? [];
    const rarely = [
      () => link.cut(),
      () => link.cutAfter(direction, this.below(200)),
      () => {
        link.stall(direction);
        net.platform.after(this.below(700), () => link.release(direction));
      },
      () => this.#galleryLinks.at(-1)!.cut(),
      () => {
        const newest = this.#travellers.at(-1)!;
        newest.disturbed ||= newest.links.length > 1;
        newest.links.at(-1)!.cut();
      },
      () => this.#flood(traveller),
      () => this.#backUp(traveller),
      () => this.#queue(),
      () => this.#restart(this.below(2) === 0),
    ];
    await this.pick([
      () => this.#press(traveller),
      () => client.model.set(`cart-${client.id}`, "note", this.below(100)),
      () => room?.events.emit("news", ++this.#count),
      () => room && realm.watch(room, member, this.below(512)),
      () => {
        const drone = room?.model.get(`drone-${this.below(4)}`);
        drone?.set("plan", `${realm.secretOf(name, drone.get("team"))} ${++this.#count}`);
      },
      () => this.pick([this.#walk, this.#send, this.#send]).call(this, traveller),
      () => this.pick(rarely)(),
      () => this.pick(rarely)(),
    ])();
    await net.advance(this.below(120));
    for (const traveller of this.#seated) traveller.inspect();
  }

  /** Opens every stored room, and lets those who are on their way arrive. */
  async #openAll(): Promise<void> {
    const { net, server } = this.world;
    for (const { name } of await this.#disk.store().rooms()) {
      await net.until(server!.post.face().call(name, "wake"));
    }
    await net.until(() => server!.stats.waitingEvents === 0, 20_000);
  }

  /** Who loses its seat on the way in queues again, and waits in vain for a partner who got in. */
  async #giveUpStranded(): Promise<void> {
    const waiting = () => this.#travellers.filter(({ client }) => !client);
    for (let waited = 0; waited < 5000 && waiting().length > 0; waited += 100) {
      await this.world.net.advance(100);
    }
    for (const traveller of waiting()) {
      const { user, party, disturbed, patience } = traveller;
      const seated = this.#seated.some((other) => other.party === party);
      assert(disturbed && seated, `${user} is never matched`);
      patience.abort();
      this.#travellers.splice(this.#travellers.indexOf(traveller), 1);
    }
  }

  /** Lets the rooms come to rest. */
  async #rest(): Promise<void> {
    const { world, world: { net } } = this;
    for (const { links } of this.#travellers) {
      for (const direction of ["up", "down"] as const) links.at(-1)!.cutAfter(direction, Infinity);
    }
    this.#resting = true;
    await this.#giveUpStranded();
    await net.until(Promise.all(this.#underWay), 20_000);
    await this.#openAll();
    for (const { model } of this.#rooms.values()) model.set("ball", "frozen", true);
    const isHome = ({ user, client }: Traveller) => {
      const seats = this.#seatsOf(user);
      assert(client, `${user} did not get in: ${world.errors}`);
      assert(client.status !== "closed", `the client of ${user} has closed`);
      assertEquals(seats.length, 1, `${user} is in ${seats.map(([name]) => name)}`);
      const [[name, , { id, stats }]] = seats;
      return client.status === "connected" && client.room === name && client.id === id &&
        stats.staleObjects === 0;
    };
    for (let round = 0; round < 2; round++) {
      for (let waited = 0; !this.#travellers.every(isHome); waited += 50) {
        assert(waited < 20_000, "a client did not reach its room, or its lagging objects");
        await net.advance(50);
      }
      await world.sync(...this.#travellers.map(({ client }) => client));
    }
  }

  #check(traveller: Traveller): void {
    const { client, user, sent, ran, excused } = traveller;
    const [[name, room, member]] = this.#seatsOf(user);
    traveller.inspect();
    traveller.checkSecrets();
    assertEquals(picture(client.model), picture(room.model, realm.sightOf(room, name, member)));
    assertEquals([...client.roster.keys()].sort(), [...room.members.keys()].sort());
    // A press may be lost in a crash or denied by a transfer, but is never repeated.
    assertEquals(ran, sent.filter((n, i) => i >= excused || ran.includes(n)), user);
    const presses = room.model.get(`cart-${member.id}`).get("presses");
    if (this.#crashed) assertGreaterOrEqual(ran.length, presses, user);
    else assertEquals(presses, ran.length, `${user} lost presses on its way`);
  }

  async #checkSpectator(): Promise<void> {
    const { net } = this.world, spectator = this.#spectator!;
    await net.until(() => spectator.status !== "reconnecting", 20_000);
    await net.advance(this.#rules.delay * 1.1 + 100);
    assertEquals(picture(spectator.model), picture(this.#rooms.get(KEPT[0])!.model, GALLERY));
    for (const link of this.#galleryLinks) {
      assertKeepsSecrets(link.recorded("down"), () => GALLERY.team);
    }
    await this.stopSpectating();
  }

  async stopSpectating(): Promise<void> {
    if (this.#spectator) await this.world.net.until(this.#spectator.close());
  }

  /** Each life of a room left a recording, which ends as the room did. */
  async #checkFilms(): Promise<void> {
    const { net, logger } = this.world;
    for (const { name, sink, last } of this.#films) {
      // A room may be made as its server closes, and never open.
      if (last === undefined) continue;
      assert(sink.closed, `the recording of ${name} outlived it`);
      assertKeepsSecrets(sink.bytes, () => GALLERY.team);
      await using playback = await openPlayback(sink.bytes, { logger }, net.platform);
      await playback.seek(playback.duration);
      assertEquals(picture(playback.model), last, `the recording of ${name}`);
    }
  }

  /** Whoever had a seat has just one in the backup, and whoever came later at most one. */
  async #checkBackup(): Promise<void> {
    const { disk, users } = this.#backup!;
    this.#disk = disk;
    await this.serve();
    await this.#openAll();
    for (const { user } of this.#travellers) {
      const seats = this.#seatsOf(user);
      assert(
        seats.length === 1 || (seats.length === 0 && !users.includes(user)),
        `the backup has ${seats.length} seats of ${user}`,
      );
      for (const [, { model }, { id }] of seats) assertEquals(model.get(`cart-${id}`)?.owner, id);
    }
  }

  async finish(): Promise<Tally> {
    const { world } = this;
    await this.#rest();
    assertEquals(world.errors, []);
    for (const traveller of this.#travellers) this.#check(traveller);
    await this.#checkSpectator();
    await world.close();
    await this.#checkFilms();
    if (this.#backup) await this.#checkBackup();
    return {
      transfers: this.#travellers.reduce((sum, { transfers }) => sum + transfers, 0),
      matched: this.#films.filter(({ name }) => !KEPT.includes(name)).length,
      pulled: this.#travellers.flatMap(({ links }) => links).reduce(
        (sum, { server }) => sum + (server.pulled ?? 0),
        0,
      ),
      backups: this.#backup ? 1 : 0,
      recordings: this.#films.length,
    };
  }
}

/** `releases` are how releases connect. A client of each plays too. */
export async function cross(
  seed: number,
  releases: readonly (typeof openClient)[] = [],
): Promise<Tally> {
  const run = new CrossedRun(seed, releases);
  await using world = run.world;
  await using _ = { [Symbol.asyncDispose]: () => run.stopSpectating() };
  await run.serve();
  await run.spectate();
  for (let left = releases.length + 1 + run.below(2); left > 0; left--) {
    await world.net.until(run.arrive({ room: run.pick(KEPT) }));
  }
  for (let left = 30; left > 0; left--) {
    if (left % 15 === 0) await run.outwaitHaste();
    await run.move();
  }
  return await run.finish();
}
