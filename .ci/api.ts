// Lists what every entry point exports, with its types and without its comments.
// With --check it compares the list with the one on record, in place of rewriting that.
import config from "../deno.json" with { type: "json" };

const root = new URL("../", import.meta.url);
const record = new URL("tests/package/api.txt", root);

async function declarationsOf(path: string): Promise<string[]> {
  const deno = new Deno.Command(Deno.execPath(), {
    args: ["doc", path],
    cwd: root,
    env: { NO_COLOR: "1" },
  });
  const { success, stdout, stderr } = await deno.output();
  if (!success) throw new Error(new TextDecoder().decode(stderr));
  const blocks = new TextDecoder().decode(stdout).split(/^Defined in .*\n\n/m).slice(1);
  return blocks.map((block) => {
    const [head, ...rest] = block.trimEnd().split("\n");
    // A member starts two spaces in, and its comment four. Only code is left to tell by its shape.
    const isMember = (line: string) =>
      /^ {2}((readonly|get|set|static|async) )*([\w~"]+|\[[^\]]+\])\??(\(|<|: )/.test(line);
    const members = rest.join("\n").replace(/^ *```.*?^ *```/gms, "").split("\n").filter(isMember);
    return [head, ...members].join("\n");
  }).sort();
}

const seen = new Set<string>();
let listing = "";
for (const [name, path] of Object.entries(config.exports)) {
  const all = await declarationsOf(path);
  const names = all.filter((text) => seen.has(text)).map((text) =>
    /^(?:\w+ )+?(\w+)(?:[<(:]| =| ext| impl|$)/m.exec(text)![1]
  );
  listing += `# ${name}\n\n`;
  if (names.length > 0) listing += `As above: ${names.join(", ")}\n\n`;
  for (const text of all) if (!seen.has(text)) listing += `${text}\n\n`;
  for (const text of all) seen.add(text);
}

if (!Deno.args.includes("--check")) await Deno.writeTextFile(record, listing);
else if (listing !== await Deno.readTextFile(record)) {
  console.error("The API has changed. If nothing is removed or narrowed, run: deno task api");
  Deno.exit(1);
}
