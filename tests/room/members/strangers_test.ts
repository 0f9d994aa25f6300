import { assert, assertEquals, assertMatch } from "@std/assert";
import { defineSchema, Room, type RoomOptions, t } from "../../../mod.ts";
import { MemoryStore } from "../../journal/memory_store.ts";
import { Duels, RANKED, worldOf } from "../../server/matching/support.ts";
import { Tab } from "../../support/seats.ts";
import { World } from "../../support/world.ts";

const schema = defineSchema({ properties: { hand: t.string({ private: true }) } });

function cardTable(options?: RoomOptions) {
  const room = new Room({ ...options, schema } as RoomOptions);
  room.on("join", ({ id }) => room.model.create(`p${id}`, { hand: `of ${id}` }, { owner: id }));
  return room;
}

function log() {
  const warnings: string[] = [];
  const warn = (line: string) => void (line.includes("identity") && warnings.push(line));
  return { warnings, logger: { warn, error: console.error } };
}

type Login = { name?: string; token?: string };

/** Whether the second login in a tab gets the seat of the first. Checks what goes with either. */
async function inherits(
  authOf: ((user: string) => unknown) | undefined,
  logins: [Login, Login],
  restart = false,
): Promise<boolean> {
  const { warnings, logger } = log(), remember = new Tab(), store = new MemoryStore();
  const authenticate = authOf && (({ token = "" }: Login) => authOf(token.split(":")[0]));
  const options = { authenticate, logger, store };
  await using world = await World.of(cardTable(), options);
  const first = await world.join({ ...logins[0], remember, reconnect: false });
  world.path(first).link.cut();
  if (restart) {
    await world.net.until(world.server!.close());
    await world.serve(cardTable(), options);
  }
  const second = await world.join({ ...logins[1], remember }), seated = second.id === first.id;
  assertEquals(second.model.get("p1")!.get("hand"), seated ? "of 1" : undefined);
  assertEquals(warnings.length, seated ? 0 : 1);
  return seated;
}

const ANN_THEN_BOB: [Login, Login] = [{ token: "ann:1" }, { token: "bob:1" }];
const ANN_RENEWED: [Login, Login] = [{ token: "ann:1" }, { token: "ann:2" }];

class Account {
  readonly role = "player";
  readonly #user: string;
  constructor(user: string) {
    this.#user = user;
  }
  get user(): string {
    return this.#user;
  }
}

function circular(user: string): object {
  const auth = { self: {}, user };
  return auth.self = auth;
}

const TELLING: Record<string, (user: string) => unknown> = {
  "text": (user) => user,
  "plain data": (user) => ({ user, roles: ["player"], note: undefined }),
  "bytes, a bigint and a date": (user) => [new TextEncoder().encode(user), 1n, new Date(5)],
};

const OPAQUE: Record<string, (user: string) => unknown> = {
  "true": () => true,
  "only flags": () => ({ ok: true, roles: [] }),
  "an instance with private fields": (user) => new Account(user),
  "a Map": (user) => ({ role: "player", claims: new Map([["user", user]]) }),
  "a function": (user) => ({ role: "player", user: () => user }),
  "circular": circular,
  "unreadable": () => ({
    get user() {
      throw new Error("The session has ended");
    },
  }),
};

for (const restart of [false, true]) {
  const when = restart ? "after a restart" : "in one run";
  Deno.test(`another user of a tab gets no seat, whatever auth is, ${when}`, async () => {
    const bySymbol = (user: string) => ({ role: "player", [Symbol.for("user")]: user });
    for (const [kind, authOf] of Object.entries({ ...TELLING, ...OPAQUE, bySymbol })) {
      assert(!await inherits(authOf, ANN_THEN_BOB, restart), kind);
      assert(!await inherits(authOf, [{ token: "ann:1" }, {}], restart).catch(refused), kind);
      assert(await inherits(authOf, [{ token: "ann:1" }, { token: "ann:1" }], restart), kind);
    }
  });

  Deno.test(`a renewed token keeps its seat if auth shows the same user, ${when}`, async () => {
    for (const [kind, authOf] of Object.entries(TELLING)) {
      assert(await inherits(authOf, ANN_RENEWED, restart), kind);
    }
  });
}

function refused(error: { code?: string }): false {
  if (error.code !== "unauthorized") throw error;
  return false;
}

Deno.test("a seat goes to its own name or to none, and never to another", async () => {
  assert(await inherits(undefined, [{ name: "Ann" }, { name: " ann " }]));
  assert(await inherits(undefined, [{ name: "Ann" }, {}]));
  assert(!await inherits(undefined, [{ name: "Ann" }, { name: "Bob" }]));
  assert(!await inherits(undefined, [{}, { name: "Bob" }]));
  assert(!await inherits(String, [{ name: "Ann", token: "a" }, { name: "Bob", token: "a" }]));
});

Deno.test("guests whom identity does not know are told apart too, with one warning", async () => {
  const { warnings, logger } = log(), remember = new Tab(), ids: number[] = [];
  const authenticate = ({ token }: Login) => ({ guest: token });
  await using world = await World.of(cardTable({ identity: () => undefined }), {
    authenticate,
    logger,
  });
  for (const token of ["secret-a", "secret-b", "secret-c", "secret-c"]) {
    ids.push((await world.join({ token, remember })).id);
  }
  assertEquals([ids, warnings.length], [[1, 2, 3, 3], 1]);
  assertMatch(warnings[0], /member 1.*another token/);
  assert(!warnings[0].includes("secret"));
});

Deno.test("a match does not lead another user to the seat that the tab remembers", async () => {
  for (const bob of [{ name: "Ann", token: "bob" }, { name: "Bob", token: "ann" }]) {
    const remember = new Tab(), authenticate = ({ token }: Login) => token;
    await using world = await worldOf(new Duels({ maxClients: 1 }).make, { authenticate });
    const first = await world.join({ ...RANKED, remember, name: "Ann", token: "ann" });
    const second = await world.join({ ...RANKED, remember, ...bob });
    assert(second.room !== first.room);
    assertEquals(first.status, "connected");
  }
});
