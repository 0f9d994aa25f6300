// Has a release write its folder in fixtures/. Run it once, as that release is added:
//
//   deno run --allow-all --import-map tests/support/import_map.json \
//     tests/compat/write_fixture.ts VERSION COMMIT
import { join } from "node:path";
import { freshPort } from "../cluster/nats.ts";
import { ROOT } from "../package/support.ts";
import { loadBuild } from "./build.ts";
import { unpack } from "./history.ts";
import { playLeague } from "./league.ts";
import { scratch } from "./scratch.ts";

const [version, commit] = Deno.args;
const target = join(import.meta.dirname!, "fixtures", version);
// It throws if the folder is there: what a release wrote is never written again.
Deno.mkdirSync(target);
using folder = scratch();
await unpack(ROOT, commit, folder.path);
const release = await loadBuild(folder.path);
const file = (name: string) => release.store.sqliteStore(join(target, name));
const league = await playLeague(release, file("store.sqlite"), freshPort(), file("backup.sqlite"));
Deno.writeTextFileSync(join(target, "league.json"), `${JSON.stringify(league, null, 2)}\n`);
