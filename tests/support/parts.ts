// The main suite runs as three isolates side by side: starting one for each file would take a third of
// its time. One more than two cores fills the time in which tests wait for sockets and processes.
const ROOT = new URL("../", import.meta.url);

/** These folders have tasks of their own. */
const APART = ["bench", "browser", "cluster", "compat", "package", "soak"];
/** Each takes about a third of the suite's time. The first part is every other folder. */
const PARTS = [
  ["examples", "fuzz", "inspector", "model", "prediction", "protocol", "schema", "simulation"],
  ["cli", "transport", "web"],
];

async function importTests(folder: URL, enters = (_name: string) => true): Promise<void> {
  const entries = [...Deno.readDirSync(folder)].sort((a, b) => a.name < b.name ? -1 : 1);
  for (const { name, isDirectory } of entries.filter(({ name }) => enters(name))) {
    if (isDirectory) await importTests(new URL(`${name}/`, folder));
    else if (name.endsWith("_test.ts")) await import(new URL(name, folder).href);
  }
}

export function importPart(part: 1 | 2 | 3): Promise<void> {
  const partOf = (name: string) => PARTS.findIndex((folders) => folders.includes(name)) + 2;
  return importTests(ROOT, (name) => !APART.includes(name) && partOf(name) === part);
}
