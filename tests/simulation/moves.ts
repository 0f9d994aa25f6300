// What can happen in a simulation.
import { VirtualNetwork } from "../support/virtual.ts";
import * as game from "./game.ts";
import { tend } from "./garden.ts";
import { writeItem } from "./items.ts";
import { label, tag, watchArea } from "./labels.ts";
import { peek } from "./peek.ts";
import { madeByListeners, type Player } from "./player.ts";
import { Run } from "./run.ts";
import { Upheaval } from "./upheaval.ts";

/** A move's name, and three numbers below 1,024 from which it takes its choices. */
export type Move = readonly [name: string, a: number, b: number, c: number];

const pick = <Item>(items: readonly Item[], n: number): Item => items[n % items.length];

type Act = (run: Run, a: number, b: number, c: number) => unknown;

function byPlayer(act: (player: Player, run: Run, b: number, c: number) => unknown): Act {
  return (run, a, b, c) => run.players.length > 0 && act(pick(run.players, a), run, b, c);
}

function ownerFor(run: Run, n: number): number | undefined {
  return pick([undefined, ...run.game.room.members.keys()], n);
}

function write(model: game.Game["room"]["model"], b: number, c: number): void {
  const object = model.get(pick(game.IDS, b));
  const key = pick(game.KEYS, b >> 4);
  if (c % 6 === 0) object?.delete(key);
  else object?.set(key, game.valueFor(key, c));
}

/** A payload for an action. */
const steps = (b: number, c: number) => [b, c, b ^ c].slice(0, 1 + c % 3);

function tendByAction(player: Player, b: number, c: number): void {
  player.garden(() => player.client.events.emit("tend", steps(b, c)));
}

function tendByWrite(player: Player, n: number): void {
  const { client: { model, id }, traits } = player;
  if (!traits.released) player.garden(() => tend(model, id, n));
}

/** Goes on playing while the server closes. */
async function lastMoves(run: Run, b: number, c: number): Promise<void> {
  for (let i = 0; i < b % 6; i++) {
    if (run.game.open) run.game.announce(undefined, (c >> i) % 4 === 0);
    const player = pick(run.players, b >> i);
    if (player) {
      pick(
        [() => player.emit(), () => player.call(), () => tendByAction(player, b + i, c)],
        c + i,
      )();
    }
    await run.world.net.advance((c >> i) % 16);
  }
}

/** Sends enough to put a client that is not reading behind. */
function flood({ game: { room } }: Run, n: number): void {
  for (let i = 0; i < 5; i++) {
    room.model.set("clock", "blob", new Uint8Array(20_000).fill(n + i));
    room.flush();
  }
  room.model.get("clock")!.delete("blob");
}

/** Each move with how often it is chosen. */
const MOVES: Record<string, [weight: number, act: Act]> = {
  create: [5, (run, a, b, c) => {
    const { model } = run.game.room;
    const place = { owner: ownerFor(run, c), zone: pick(game.ZONES, c >> 4) };
    if (model.get(pick(game.IDS, a))) return;
    label(model.create(pick(game.IDS, a), game.propsFor(b), place), a >> 3);
  }],
  write: [8, (run, _, b, c) => write(run.game.room.model, b, c)],
  writeItem: [4, ({ game: { room } }, _, b, c) => writeItem(room.model.get(pick(game.IDS, b)), c)],
  force: [1, ({ game: { room } }, a, b, c) => {
    const key = pick(game.KEYS, b);
    room.model.get(pick(game.IDS, a))?.force(key, game.valueFor(key, c));
  }],
  destroy: [3, (run, a) => run.game.room.model.destroy(pick(game.IDS, a))],
  give: [3, (run, a, b) => {
    const object = run.game.room.model.get(pick(game.IDS, a));
    if (object) object.owner = ownerFor(run, b);
  }],
  move: [3, (run, a, b) => {
    const object = run.game.room.model.get(pick(game.IDS, a));
    if (object) object.zone = pick(game.ZONES, b);
  }],
  watch: [
    3,
    byPlayer(({ client }, { game }, b) => game.watch(game.room.members.get(client.id)!, b)),
  ],
  watchArea: [
    1,
    byPlayer(({ client }, { game }, b) => watchArea(game, game.room.members.get(client.id)!, b)),
  ],
  tag: [2, byPlayer(({ client }, { game }, b) => tag(game, game.room.members.get(client.id)!, b))],
  label: [2, (run, a, b) => {
    const object = run.game.room.model.get(pick(game.IDS, a));
    if (object) label(object, b);
  }],
  hide: [
    1,
    ({ game: { room, vault, markers } }) => room.model.set(vault.id, "mesh", markers.text()),
  ],
  mark: [4, ({ game: played }, a, b, c) => {
    const key = pick(game.KEYS, b);
    played.room.model.set(pick(game.IDS, a), key, played.markedValue(key, c));
  }],
  upheaval: [4, (run, a, b, c) => new Upheaval(run, a << 20 | b << 10 | c).strike()],
  exodus: [
    0.6,
    byPlayer((player, run, b, c) => new Upheaval(run, b << 10 | c).strikeAsLeaves(player)),
  ],
  announce: [3, (run, a, b) => run.game.announce(ownerFor(run, a), b % 4 === 0)],
  flush: [4, ({ game: { room } }, a) => room.flush(pick([undefined, ...room.members.values()], a))],
  wait: [9, (run, a, b) => run.world.net.advance(b % 16 === 0 ? a : a % 60)],

  join: [2, (run, a) => run.players.length < 4 && run.join(a)],
  rejoin: [
    0.6,
    (run, a) => run.players.length > 0 && run.rejoin(run.players[a % run.players.length], a),
  ],
  leave: [0.4, byPlayer(({ client }) => void client.close())],
  dismiss: [
    0.2,
    byPlayer(async ({ client }, run) => {
      // A crash could undo the dismissal, which is no fault but hard to foretell.
      if (run.setup.faults) return;
      run.game.room.members.get(client.id)!.dismiss("bye");
      await run.wait(client.closed);
    }),
  ],
  listen: [1, byPlayer((player) => player.listen())],
  inspect: [1, byPlayer((player) => player.inspect())],
  poll: [3, byPlayer(({ client }) => client.poll())],
  clientCreate: [
    4,
    byPlayer(({ client: { model, id } }, _, b, c) => {
      const name = pick(game.IDS, b);
      if (!model.get(name)) model.create(name, game.propsFor(c), b % 2 ? { owner: id } : {});
    }),
  ],
  clientWrite: [7, byPlayer(({ client }, _, b, c) => write(client.model, b, c))],
  clientWriteItem: [
    6,
    byPlayer(({ client, traits }, _, b, c) => {
      if (!traits.released) writeItem(client.model.get(pick(game.IDS, b)), c);
    }),
  ],
  clientDestroy: [3, byPlayer(({ client }, _, b) => client.model.destroy(pick(game.IDS, b)))],
  act: [
    7,
    byPlayer(({ client }, _, b, c) => client.events.emit("act", steps(b, c))),
  ],
  tend: [3, byPlayer((player, _, b, c) => tendByAction(player, b, c))],
  tendByWrite: [1, byPlayer((player, _, b) => tendByWrite(player, b))],
  weather: [1, byPlayer(({ client }, { game }, b, c) => game.weather(client.id, steps(b, c)))],
  race: [
    2,
    byPlayer((player, { game }, b, c) => {
      // The server's change comes first, and reaches the client while its own are unanswered.
      game.weather(player.client.id, steps(c, b));
      game.room.flush();
      for (let i = 1; i <= 3; i++) {
        const n = (b * i + c) % 1024;
        if (n % 3 === 0) tendByWrite(player, (c * i + b) % 1024);
        else tendByAction(player, n, (c * i + b) % 1024);
      }
    }),
  ],
  peek: [1, byPlayer((player, run, b, c) => run.setup.kept && peek(run, player, b << 10 | c))],
  walk: [2, byPlayer(({ home }, _, b) => home.set("pos", game.valueFor("pos", b)))],
  react: [
    1,
    byPlayer(({ client: { model, events } }, run, b, c) => {
      // A listener that writes while it is being told of a tick.
      let armed = false;
      const stop = model.addListener({
        propertyChanged({ id }) {
          if (!armed || run.finishing || !game.IDS.includes(id)) return;
          stop();
          const before = new Set(model);
          if (b % 3 === 0) write(model, b, c);
          else if (b % 5 === 0) events.emit("act", [b, c]);
          else {
            model.destroy(id);
            if (b % 3 === 1) model.create(id, game.propsFor(c));
          }
          for (const object of model) if (!before.has(object)) madeByListeners.add(object);
        },
      });
      armed = true;
    }),
  ],
  emit: [2, byPlayer((player) => player.emit())],
  call: [2, byPlayer((player) => player.call())],
  sync: [2, byPlayer((player) => player.sync())],
  propose: [
    3,
    byPlayer((player, _, b, c) => {
      const [id, key] = [pick(game.IDS, b), pick(game.KEYS, b >> 4)];
      player.propose(id, key, game.valueFor(key, c), player.client.model.get(id)?.get("hp"));
    }),
  ],

  stall: [
    1,
    byPlayer(({ client }, run, b) => run.world.path(client).link.stall(b % 4 ? "down" : "up")),
  ],
  release: [
    1.5,
    byPlayer(({ client }, run) => {
      for (const direction of ["up", "down"] as const) {
        run.world.path(client).link.release(direction);
      }
    }),
  ],
  flood: [0.5, flood],
  estrange: [
    1.5,
    byPlayer((player, run, b, c) => new Upheaval(run, b << 10 | c).estrange(player, () => {})),
  ],
  // The same, in the tick in which its client catches up.
  estrangeBehind: [
    0.6,
    byPlayer(async (player, run, b, c) => {
      const { link } = run.world.path(player.client);
      new Upheaval(run, b << 10 | c).estrange(player, () => {
        link.stall("down");
        flood(run, b);
      });
      link.release("down");
      await run.world.net.advance(c % 60);
    }),
  ],
};

const FAULTS: typeof MOVES = {
  cut: [1.5, byPlayer(({ client }, run) => run.world.path(client).link.cut())],
  cutSoon: [
    2,
    byPlayer(({ client }, run, b, c) => {
      run.world.path(client).link.cutAfter(b % 2 ? "up" : "down", c % 80);
    }),
  ],
  cutResume: [
    1,
    byPlayer(({ client }, run, b, c) => {
      const path = run.world.path(client);
      path.link.cut();
      path.onDial = (link) => {
        path.onDial = undefined;
        link.cutAfter(b % 4 ? "down" : "up", b % 4 ? c + 400 : c % 200);
      };
    }),
  ],
  silence: [0.7, byPlayer(({ client }, run) => run.world.path(client).link.silence())],
  outage: [0.7, byPlayer(({ client }, run, b) => run.world.path(client).down = b % 2 === 0)],
  crash: [0.7, (run) => run.setup.stored && run.restart(true)],
  restart: [
    0.8,
    (run, _, b, c) => run.setup.stored && run.restart(false, () => lastMoves(run, b, c)),
  ],
};

/** The names of the moves for a setup, each as often as it is to be chosen. */
export function movesFor(faults: boolean): string[] {
  return Object.entries({ ...MOVES, ...faults ? FAULTS : {} })
    .flatMap(([name, [weight]]) => Array<string>(Math.round(weight * 10)).fill(name));
}

/** Plays the moves, and throws if any promise of the protocol is broken. */
export async function play(setup: game.Setup, moves: readonly Move[]): Promise<void> {
  const run = new Run(setup);
  await using _ = run.world;
  await using onlookers = run.onlookers;
  await run.serve();
  await onlookers?.arrive();
  await run.join(setup.seed);
  for (const [name, a, b, c] of moves) {
    // Awaiting only what takes time lets several moves fall into one write or tick.
    const result = (MOVES[name] ?? FAULTS[name])[1](run, a, b, c);
    run.secrecy.look();
    if (setup.faults) onlookers?.disturb(a + b + c);
    if (result instanceof Promise) await result;
  }
  await run.finish();
}

/** Plays the run that a seed stands for, with faults in the network. */
export async function simulate(seed: number, releases?: game.Setup["releases"]): Promise<void> {
  const chance = new VirtualNetwork(seed);
  const below = (count: number) => Math.floor(chance.random() * count);
  const [typed, ticking, grid, judged, stored, kept, screened, partitioned] = [
    4,
    4,
    2,
    2,
    2,
    2,
    3,
    2,
  ].map((odds) => below(odds) > 0);
  const names = movesFor(true);
  const moves = Array.from({ length: 20 + below(130) }, (): Move => {
    return [pick(names, below(names.length)), below(1024), below(1024), below(1024)];
  });
  try {
    const kind = { typed, grid, judged, stored, ticking, kept, screened, partitioned };
    await play({ seed, ...kind, faults: true, releases }, moves);
  } catch (cause) {
    const replay = releases ? "" : `. Replay it with: deno task soak --from ${seed} --seeds 1`;
    throw new Error(`The seed ${seed} failed${replay}`, { cause });
  }
}
