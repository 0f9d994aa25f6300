// The releases that today's code must work with, and the way to write a test against them.
import { ROOT } from "../package/support.ts";
import { type Build, loadBuild } from "./build.ts";
import { unpack, whyAbsent } from "./history.ts";
import { scratch } from "./scratch.ts";

/** Each release's commit, oldest first. A new release is one more line. */
const RELEASES = {
  "0.1": "6d204ecfd719a81d494b7ff4ee6e198a2f7e4d9a",
  "0.2": "087dd64f1539ebc9a7b5ee65bc376c25048b1643",
};

type Version = keyof typeof RELEASES;
type ReleaseTest = (release: Build) => Promise<void>;

/** The code in this checkout. */
export const today: Build = await loadBuild(ROOT);

async function loadRelease(commit: string): Promise<Build> {
  const folder = scratch();
  addEventListener("unload", () => folder[Symbol.dispose]());
  await unpack(ROOT, commit, folder.path);
  return await loadBuild(folder.path);
}

// Loaded ahead of the tests, so that what an import starts is not taken for a test's leak.
const releases = await Promise.all(
  Object.entries(RELEASES).map(async ([version, commit]) => {
    const name = commit.slice(0, 7);
    const absent = await whyAbsent(ROOT, commit);
    if (absent === undefined) return { version, name, build: await loadRelease(commit) };
    console.warn(`Skipping the tests against release ${name}: ${absent}`);
    return { version, name, build: undefined };
  }),
);

const placeOf = (version: Version): number => releases.findIndex((it) => it.version === version);

function testEach(some: typeof releases, promise: string, test: ReleaseTest): void {
  for (const { name, build } of some) {
    Deno.test(`${name}: ${promise}`, { ignore: build === undefined }, () => test(build!));
  }
}

/** Makes a test for each release, which is skipped in a checkout with no history. */
export function testReleases(promise: string, test: ReleaseTest): void {
  testEach(releases, promise, test);
}

/** The same, for the releases that lack what `version` brought. */
export function testBefore(version: Version, promise: string, test: ReleaseTest): void {
  testEach(releases.slice(0, placeOf(version)), promise, test);
}

/** The same, for `version` and the releases after it. */
export function testSince(version: Version, promise: string, test: ReleaseTest): void {
  testEach(releases.slice(placeOf(version)), promise, test);
}

/** Makes one test with all the releases. */
export function testTogether(promise: string, test: (all: Build[]) => Promise<void>): void {
  const ignore = releases.some(({ build }) => build === undefined);
  Deno.test(
    `all releases: ${promise}`,
    { ignore },
    () => test(releases.map(({ build }) => build!)),
  );
}

/** Which code runs on each end of a link. */
export interface Sides {
  readonly server: Build;
  readonly client: Build;
}

/** Makes two tests for each release: its client with today's server, and the reverse. */
export function testBothWays(promise: string, test: (sides: Sides) => Promise<void>): void {
  testReleases(`as client, ${promise}`, (client) => test({ server: today, client }));
  testReleases(`as server, ${promise}`, (server) => test({ server, client: today }));
}
