// `deno task bench`: runs each workload in a fresh process and prints the figures.
import { chart } from "./chart.ts";
import type { Figures, Skipped } from "./measure.ts";
import { remote } from "./remote.ts";
import { fill, fullTable, headlines, machine, misses, players, table } from "./report.ts";
import { ROWS, TABLES, type Workload, WORKLOADS } from "./rows.ts";

const USAGE = `Usage: deno task bench [ROW... | TABLE...] [--quick | --write]

  ROW      Measure only these rows: ${ROWS.map(({ name }) => name).join(" ")}
  TABLE    Measure only these tables: ${Object.keys(TABLES).map((name) => `${name}:`).join(" ")}
  --quick  Run small worlds, only to check that every workload works.
  --write  Rewrite the tables of the README and docs/performance.md that were measured whole.`;

const PAGE = new URL("../../docs/performance.md", import.meta.url);
const README = new URL("../../README.md", import.meta.url);
const CHART = new URL("../../docs/performance.svg", import.meta.url);

function refuse(problem: string): never {
  console.error(`${problem}\n\n${USAGE}`);
  Deno.exit(2);
}

async function measure(workload: Workload, quick: boolean): Promise<Figures | Skipped> {
  type Module = Record<Workload, (quick: boolean) => Figures | Skipped>;
  await using process = remote<Module>(`./workloads/${WORKLOADS[workload]}.ts`);
  const figures = await process.call(workload, quick);
  if (typeof figures === "string") return figures;
  for (const { name } of ROWS.filter((row) => row.workload === workload)) {
    if (!Number.isFinite(figures[name]?.ours)) throw new Error(`The row ${name} has no figure`);
  }
  return figures;
}

/** Rewrites each table whose rows were all measured. */
async function write(figures: Figures): Promise<void> {
  let page = fill(await Deno.readTextFile(PAGE), "machine", machine());
  let readme = await Deno.readTextFile(README);
  for (const [name, rows] of Object.entries(TABLES)) {
    if (name === "unlisted" || !rows.every((row) => row.name in figures)) continue;
    page = fill(page, name, table(rows, figures));
    if (name === "server") readme = fill(readme, "players", players(figures));
    if (name !== "peers") continue;
    readme = fill(readme, "headlines", headlines(figures));
    await Deno.writeTextFile(CHART, chart(rows, figures));
  }
  await Deno.writeTextFile(PAGE, page);
  await Deno.writeTextFile(README, readme);
  const args = ["fmt", "--quiet", "../README.md", "performance.md", "performance.svg"];
  await new Deno.Command(Deno.execPath(), { args, cwd: new URL(".", PAGE) }).spawn().status;
}

if (Deno.args.includes("--help")) {
  console.log(USAGE);
  Deno.exit();
}
const [quick, writing] = ["--quick", "--write"].map((flag) => Deno.args.includes(flag));
const names = Deno.args.filter((arg) => arg !== "--quick" && arg !== "--write")
  .flatMap((arg) =>
    (arg.endsWith(":") && TABLES[arg.slice(0, -1)]?.map(({ name }) => name)) || arg
  );
const unknown = names.find((name) => !ROWS.some((row) => row.name === name));
if (unknown !== undefined) refuse(`There is no row or flag ${JSON.stringify(unknown)}.`);
if (writing && quick) refuse("--write needs real figures, which --quick does not give.");

const chosen = ROWS.filter(({ name }) => names.length === 0 || names.includes(name));
const workloads = (Object.keys(WORKLOADS) as Workload[])
  .filter((workload) => chosen.some((row) => row.workload === workload));
const figures: Figures = {};
let failed = 0, skipped = 0;
for (const workload of workloads) {
  const start = performance.now();
  try {
    const measured = await measure(workload, quick);
    if (typeof measured === "string") {
      skipped++;
      console.error(`${workload} ... skipped: ${measured}`);
      continue;
    }
    Object.assign(figures, measured);
    console.error(`${workload} ... ok (${((performance.now() - start) / 1000).toFixed(1)} s)`);
  } catch (error) {
    failed++;
    console.error(`${workload} ... FAILED\n${(error as Error).message}`);
  }
}

if (!quick) {
  for (const rows of Object.values(TABLES)) {
    const text = fullTable(rows.filter((row) => chosen.includes(row)), figures);
    if (text !== "") console.log(`\n${text}`);
  }
  const missed = misses(chosen, figures).map(({ name }) => name);
  console.log(`\n${machine()}\nShort of what they must reach: ${missed.join(", ") || "none"}.`);
}
if (writing) await write(figures);
if (writing && failed + skipped > 0) {
  console.error("A table that lacks a figure was not rewritten.");
}
// A slow figure fails nothing, since machines differ. A wrong mirror does.
const passed = workloads.length - failed - skipped,
  ignored = skipped ? ` | ${skipped} ignored` : "";
console.log(`${failed ? "FAILED" : "ok"} | ${passed} passed | ${failed} failed${ignored}`);
Deno.exit(failed > 0 ? 1 : 0);
