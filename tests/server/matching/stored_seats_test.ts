// A match leads an identity back to its seat in a room that nobody has opened since a restart.
import { assertEquals, assertNotEquals } from "@std/assert";
import { type Client, Room, type RoomOptions } from "../../../mod.ts";
import { World } from "../../support/world.ts";
import { deletingStore } from "../upkeep/support.ts";

type Auth = { user: string; login: number };

class League extends World {
  readonly records = new Map<string, Uint8Array[]>();
  /** The rooms that were asked for since the last start. */
  asked: string[] = [];
  #logins = 0;

  constructor(readonly optionsFor: (name: string) => RoomOptions | undefined = () => ({})) {
    super();
  }

  async start(): Promise<this> {
    if (this.server) await this.net.until(this.server.close());
    this.asked = [];
    await this.serve((name: string) => {
      this.asked.push(name);
      const identity = (auth: unknown) => `user ${(auth as Auth).user}`;
      const options = this.optionsFor(name);
      return options && new Room({ tickRate: 0, maxClients: 2, listing: {}, identity, ...options });
    }, {
      lobby: true,
      store: deletingStore(this.records),
      authenticate: ({ token }) => ({ user: token, login: ++this.#logins }),
    });
    return this;
  }

  seek(user: number, room = "duel"): Promise<Client> {
    return this.open({ room, match: {}, token: `${user}` });
  }

  /** Seats users, whose clients will not come back by themselves, and restarts. */
  async seatAndRestart(count: number): Promise<[room: string, id: number][]> {
    const clients = [];
    for (let user = 0; user < count; user++) clients.push(await this.net.until(this.seek(user)));
    for (const client of clients) this.path(client).down = true;
    await this.start();
    return clients.map(seatOf);
  }
}

const seatOf = ({ room, id }: Client): [string, number] => [room, id];

Deno.test("after a restart a match finds its seat, and opens one other room at most", async () => {
  await using world = await new League().start();
  const seats = await world.seatAndRestart(20);
  assertEquals(seatOf(await world.net.until(world.seek(19))), seats[19]);
  assertEquals(world.asked, [seats[0][0], seats[19][0]]);
  const all = await world.net.until(Promise.all(seats.map((_, user) => world.seek(user))));
  assertEquals(all.map(seatOf), seats);
});

Deno.test("so it does where each room has its own idea of an identity", async () => {
  await using world = await new League((name) => ({
    identity: (auth) => `${name} ${(auth as Auth).user}`,
  })).start();
  const seats = await world.seatAndRestart(8);
  assertEquals(seatOf(await world.net.until(world.seek(7))), seats[7]);
});

Deno.test("a stored seat lasts for its room's timeout, after other rooms have closed too", async () => {
  let made = 0;
  const timeouts = new Map<string, number>();
  await using world = await new League((name) => {
    if (!timeouts.has(name)) timeouts.set(name, [5000, 5000, Infinity][made++] ?? 5000);
    return { timeout: timeouts.get(name), closeWhenEmpty: 600_000, maxClients: 1 };
  }).start();
  const seats = await world.seatAndRestart(3);
  await world.net.until(world.seek(99));
  await world.net.until(world.server!.upkeep.deleteRoom(seats[0][0]));
  await world.net.advance(100_000);
  assertNotEquals((await world.net.until(world.seek(1))).room, seats[1][0]);
  assertEquals(seatOf(await world.net.until(world.seek(2))), seats[2]);
});

Deno.test("a seat under another prefix, or in a room that cannot open, is passed over", async () => {
  let refused = "";
  await using world = await new League((name) => name === refused ? undefined : {}).start();
  const seats = await world.seatAndRestart(4);
  refused = seats[0][0];
  assertNotEquals((await world.net.until(world.seek(0))).room, refused);
  assertNotEquals((await world.net.until(world.seek(3, "duel/blitz"))).room, seats[3][0]);
  assertEquals(seatOf(await world.net.until(world.seek(2))), seats[2]);
});
