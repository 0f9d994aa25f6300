// `testServer`: checks what a test asks for, and passes it to a server on virtual time.
import { unserved } from "../base/clock.ts";
import { isThenable } from "../base/handlers.ts";
import { AN_OBJECT, checkOptions } from "../base/options.ts";
import { type Platform, systemPlatform } from "../base/platform.ts";
import { show } from "../base/text.ts";
import type { RoomLog, Store } from "../journal/store.ts";
import { coreOf, type Room } from "../room/room.ts";
import type { Schema } from "../schema/schema.ts";
import { settingsOf } from "../server/options.ts";
import type {
  LobbyOptions,
  LobbyRoomFactory,
  RoomFactory,
  ServeArguments,
} from "../server/types.ts";
import { TestPage } from "./test_page.ts";
import { TestViewers } from "./test_viewers.ts";
import type { TestServer, TestServerOptions } from "./types.ts";
import { VirtualClock } from "./virtual_clock.ts";
import { VirtualServer } from "./virtual_server.ts";

/** With a `lobby`, the room function is also told why the room is wanted. */
export function testServer<S extends Schema = Schema, Auth = unknown>(
  room: LobbyRoomFactory<S, Auth>,
  ...options: Required<
    ServeArguments<Auth, TestServerOptions<Auth> & { lobby: true | LobbyOptions<Auth> }>
  >
): Promise<TestServer<S>>;
/** As above, for a function whose rooms have different schemas. */
export function testServer<Auth = unknown>(
  room: LobbyRoomFactory<Schema, Auth>,
  ...options: Required<
    ServeArguments<Auth, TestServerOptions<Auth> & { lobby: true | LobbyOptions<Auth> }>
  >
): Promise<TestServer>;
/** As `serve`, but with no port and on virtual time. The same seed gives the same run. */
export function testServer<S extends Schema = Schema, Auth = unknown>(
  room: Room<S, Auth> | RoomFactory<S, Auth>,
  ...options: ServeArguments<Auth, TestServerOptions<Auth>>
): Promise<TestServer<S>>;
/** As above, for a function whose rooms have different schemas. */
export function testServer<Auth = unknown>(
  room: Room<Schema, Auth> | RoomFactory<Schema, Auth>,
  ...options: ServeArguments<Auth, TestServerOptions<Auth>>
): Promise<TestServer>;
export async function testServer(
  room: unknown,
  options: TestServerOptions = {},
): Promise<TestServer> {
  checkOptions("testServer", { options }, { options: AN_OBJECT });
  const { seed, ...serving } = options;
  checkOptions("testServer", { seed }, { seed: ["an integer", Number.isInteger] });
  const clock = new VirtualClock(seed, coreOf(room)?.env.unservedDate);
  const { platform } = clock;
  // Checked as they were given, before some are replaced.
  settingsOf(serving, platform);
  const world = new VirtualServer(clock);
  const { authenticate } = serving;
  const source = typeof room !== "function"
    ? room
    : (...given: unknown[]) => waitedFor(platform, () => dated(platform, () => room(...given)));
  const serve = () =>
    world.serve(source, {
      ...serving,
      web: undefined,
      store: serving.store && awaitedStore(platform, serving.store),
      authenticate: authenticate &&
        ((credentials) => waitedFor(platform, () => authenticate.call(options, credentials))),
    });
  await serve();
  return faceOf(world, typeof room === "function" ? serve : undefined);
}

/** Time stands still while `work` waits for something real, such as a token's signature. */
function waitedFor(platform: Platform, work: () => unknown): unknown {
  const result = work();
  if (!isThenable(result)) return result;
  const promise = Promise.resolve(result);
  platform.outside!(promise);
  return promise;
}

/** A store, or one of its logs, for each of whose calls time stands still. */
function awaitedStore<Part extends Store | RoomLog>(platform: Platform, part: Part): Part {
  return new Proxy(Object.create(null), {
    get(_, name) {
      const member = part[name as keyof Part];
      if (typeof member !== "function") return member;
      return (...given: unknown[]) => {
        const result = waitedFor(platform, () => member.apply(part, given));
        if (name !== "open") return result;
        return Promise.resolve(result).then((log) => awaitedStore(platform, log as RoomLog));
      };
    },
  });
}

/** The platforms of the room functions that are running. */
const making: Platform[] = [];

/** While `make` runs, `room.now` of a room that is not served yet is the platform's date. */
function dated(platform: Platform, make: () => unknown): unknown {
  making.push(unserved.platform = platform);
  const done = () => {
    making.splice(making.indexOf(platform), 1);
    unserved.platform = making.at(-1) ?? systemPlatform;
  };
  let result;
  try {
    result = make();
    return isThenable(result) ? Promise.resolve(result).finally(done) : result;
  } finally {
    if (!isThenable(result)) done();
  }
}

function checkTime(caller: string, ms: number, most: number): void {
  if (typeof ms === "number" && ms >= 0 && ms <= most) return;
  throw new TypeError(`${caller} expected a number of milliseconds, received ${show(ms)}`);
}

/** `serveAgain` is missing for a server's only room. */
function faceOf(world: VirtualServer, serveAgain?: () => Promise<unknown>): TestServer {
  const { net: clock, errors } = world;
  const pages = new WeakMap<object, TestPage>();
  // A handler's error comes first, since it is the likely cause of any other.
  const checked = <Value>(passing: Promise<Value>) =>
    passing.finally(() => {
      const [first, ...others] = errors.splice(0);
      if (others.length > 0) throw new AggregateError([first, ...others], `Unhandled: ${first}`);
      if (first !== undefined) throw first;
    });
  const viewers = new TestViewers(world);
  const close = () => checked(viewers.close().then(() => world.close()));
  const load = async (page: TestPage) => {
    const client = await page.load();
    pages.set(client, page);
    return client;
  };
  const pageOf = (caller: string, client: object): TestPage => {
    const page = pages.get(client);
    if (page !== undefined) return page;
    throw new TypeError(`${caller} expected a client that this test server's connect has made`);
  };
  return {
    remote: {
      emit: (...given) => world.server!.post.face().emit(...given),
      open: (...given) => world.server!.post.face().open(...given),
      call: (...given) => world.server!.post.face().call(...given),
    },
    connect: async (options = {}) => await checked(load(new TestPage(world, options))),
    spectate: (options = {}) => checked(viewers.spectate(options)),
    replay: (recording, options = {}) => checked(viewers.replay(recording, options)),
    advance(ms) {
      checkTime("advance", ms, Number.MAX_SAFE_INTEGER);
      return checked(clock.advance(ms));
    },
    run(promise) {
      if (isThenable(promise)) return checked(clock.until(promise));
      throw new TypeError(
        `run expected a promise, such as client.sync(), received ${show(promise)}`,
      );
    },
    cut(client, ms = 0) {
      const page = viewers.lineOf(client) ?? pageOf("cut", client);
      checkTime("cut", ms, Infinity);
      page.cut(ms);
    },
    reload: (client) => checked(pageOf("reload", client).unload().then(load)),
    restart(ms = 0) {
      checkTime("restart", ms, Number.MAX_SAFE_INTEGER);
      if (serveAgain === undefined) {
        throw new TypeError("Cannot restart one room: give testServer a function that makes it");
      }
      const restart = async () => {
        await clock.until(world.server!.close());
        await clock.advance(ms);
        await serveAgain();
      };
      return checked(restart());
    },
    close,
    [Symbol.asyncDispose]: close,
  };
}
