import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import { type Party, type QueueMatch, ranked, type RankedOptions } from "../../../mod.ts";
import { VirtualClock } from "../../../src/testing/virtual_clock.ts";

type Auth = { elo: number; user?: string };

function party(ratings: number[], more: Partial<Party<Auth>> = {}): Party<Auth> {
  const players = ratings.map((elo) => ({ name: undefined, auth: { elo } }));
  return { players, match: {}, waited: 0, ...more };
}

function run(options: Partial<RankedOptions<Auth>>, parties: Party<Auth>[]) {
  return ranked<Auth>({ teams: 2, size: 2, rating: ({ elo }) => elo, ...options })(parties);
}

const ratingsOf = (team: readonly Party<Auth>[]) =>
  team.flatMap(({ players }) => players.map(({ auth }) => auth.elo));

/** As "1 4 v 2 3", in a fixed order. */
function shown(matches: readonly QueueMatch<Auth>[]): string[] {
  return matches.map(({ teams }) =>
    teams.map((team) => ratingsOf(team).sort((a, b) => a - b).join(" ")).sort().join(" v ")
  );
}

const solos = (...ratings: number[]) => ratings.map((elo) => party([elo]));

Deno.test("ranked keeps a party on one team, and evens out the rest", () => {
  assertEquals(shown(run({}, solos(1, 2, 3, 4))), ["1 4 v 2 3"]);
  assertEquals(shown(run({}, [party([3]), party([1, 2]), party([4])])), ["1 2 v 3 4"]);
  assertEquals(run({}, [party([1, 2]), party([4])]), []);
  assertEquals(run({}, [party([1, 2, 3]), party([4])]), []);
  const parties = [party([1]), party([2]), party([3, 3]), party([5, 5])];
  assertEquals(shown(run({ size: 3 }, parties)), ["1 5 5 v 2 3 3"]);
});

Deno.test("ranked joins only equal matches, whatever the order of their keys", () => {
  const asking = [{ a: 1, b: 2 }, { a: "1", b: 2 }, { a: 1 }, { b: 2, a: 1 }];
  const parties = asking.map((match, elo) => party([elo], { match }));
  assertEquals(shown(run({ size: 1 }, parties)), ["0 v 3"]);
});

Deno.test("ranked's range grows with the wait, and holds between any two parties", () => {
  const options = { size: 1, within: 100, widen: 20 };
  assertEquals(run(options, [party([0], { waited: 4999 }), party([200])]), []);
  assertEquals(shown(run(options, [party([0], { waited: 5000 }), party([200])])), ["0 v 200"]);
  assertEquals(run({ within: 100 }, solos(0, -60, 60, 1)), []);
});

Deno.test("ranked serves the longest waiting first, with the nearest rating", () => {
  const parties = [party([10]), party([12]), party([20], { waited: 9 })];
  assertEquals(shown(run({ size: 1 }, parties)), ["12 v 20"]);
});

Deno.test("ranked finds the two players that a crowd of pairs needs for teams of three", () => {
  const pairs = Array.from({ length: 2000 }, (_, i) => party([i + 1, i + 1]));
  assertEquals(run({ size: 3 }, [...pairs, ...solos(0, 3000)]).length, 1);
});

Deno.test("after fillAfter ranked starts short-handed, with whoever is in range", () => {
  const options = { within: 100, fillAfter: 30_000 };
  assertEquals(run(options, [party([1], { waited: 29_999 }), party([2])]), []);
  assertEquals(shown(run(options, [party([1], { waited: 30_000 }), ...solos(2, 900)])), ["1 v 2"]);
  assertEquals(shown(run(options, [party([1, 2], { waited: 30_000 })])), [" v 1 2"]);
});

Deno.test("ranked matches no person twice, and no two of one name together", () => {
  const as = (user: string, elo: number, name?: string) =>
    party([], { players: [{ name, auth: { elo, user } }] });
  const options = { size: 1, identity: ({ user }: Auth) => user };
  const twice = [as("a", 1), as("a", 2), as("b", 3), as("c", 4)];
  assertEquals(shown(run(options, twice)), ["1 v 3"]);
  assertEquals(shown(run(options, [as("a", 1, "Ann"), as("b", 2, "ANN"), as("c", 9)])), ["1 v 9"]);
});

Deno.test("one player without a rating does not stop ranked", () => {
  assertEquals(shown(run({ size: 1 }, solos(NaN, 1, 2))), ["1 v 2"]);
});

Deno.test("ranked refuses bad options", () => {
  assertThrows(() => ranked({ teams: 2 } as never), TypeError, "size");
  assertThrows(() => ranked({ teams: 0, size: 1 }), TypeError, "teams");
  assertThrows(() => ranked({ teams: 2, size: 1, within: NaN }), TypeError, "within");
  assertThrows(() => ranked({ teams: 2, size: 501 }), RangeError, "at most 1000");
});

Deno.test("ranked agrees with trying every line-up: none is missed, and none is more even", () => {
  const chance = new VirtualClock(7), below = (n: number) => Math.floor(chance.random() * n);
  const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);
  const gap = (teams: readonly (readonly Party<Auth>[])[]) =>
    Math.abs(sum(ratingsOf(teams[0])) - sum(ratingsOf(teams[1])));
  const span = (parties: readonly Party<Auth>[]) => {
    const means = parties.map((one) => sum(ratingsOf([one])) / one.players.length);
    return Math.max(...means) - Math.min(...means);
  };
  function* lineups(parties: Party<Auth>[], size: number) {
    for (let code = 0; code < 3 ** parties.length; code++) {
      const teams = [1, 2].map((t) =>
        parties.filter((_, i) => Math.floor(code / 3 ** i) % 3 === t)
      );
      if (teams.every((team) => ratingsOf(team).length === size)) yield teams;
    }
  }
  let made = 0;
  for (let round = 0; round < 150; round++) {
    const size = 1 + below(4), within = 20 + below(60);
    const parties = Array.from(
      { length: 7 },
      () => party(Array.from({ length: 1 + below(size) }, () => below(100))),
    );
    const matches = run({ size, within }, parties);
    const playing = matches.flatMap(({ teams }) => teams.flat());
    assertEquals(new Set(playing).size, playing.length);
    for (const { teams } of matches) {
      made++;
      assertEquals(teams.map((team) => ratingsOf(team).length), [size, size]);
      assert(span(teams.flat()) <= within);
      assertAlmostEquals(gap(teams), Math.min(...[...lineups(teams.flat(), size)].map(gap)));
    }
    const left = parties.filter((one) => !playing.includes(one));
    assertEquals([...lineups(left, size)].filter((teams) => span(teams.flat()) <= within), []);
  }
  assert(made > 100);
});

Deno.test("ranked reads a waiting client's match once, and not at each run", () => {
  let reads = 0;
  const match = new Proxy(Object.freeze({ map: "sand", mode: 2 }), {
    get: (target, key) => (reads++, Reflect.get(target, key)),
  });
  run({}, [party([1], { match })]);
  const first = reads;
  const others = [2, 3, 4].map((elo) => party([elo], { match: { mode: 2, map: "sand" } }));
  assertEquals(shown(run({}, [party([1], { match }), ...others])), ["1 4 v 2 3"]);
  assertEquals(reads, first);
});
