// Lists what every entry point exports, with its types and without its comments.
// With --check it compares the list with the one on record, in place of rewriting that.
import ts from "npm:typescript@5.9.3";
import config from "../deno.json" with { type: "json" };

interface Exported {
  readonly name: string;
  readonly declarations: readonly { readonly location: { readonly filename: string } }[];
}

const root = new URL("../", import.meta.url);
const record = new URL("tests/package/api.txt", root);

function exportsOf(path: string): Exported[] {
  const deno = new Deno.Command(Deno.execPath(), { args: ["doc", "--json", path], cwd: root });
  const { success, stdout, stderr } = deno.outputSync();
  if (!success) throw new Error(new TextDecoder().decode(stderr));
  const { symbols } = JSON.parse(new TextDecoder().decode(stdout)).nodes[new URL(path, root).href];
  return (symbols as Exported[]).sort((a, b) => a.name < b.name ? -1 : 1);
}

// `deno doc` prints neither optional parameters nor every accessor, so the text comes from tsc.
function declarationOf({ name, declarations: [{ location }] }: Exported): string {
  // `Model` is exported as a constant, and its members are those of the class behind that.
  const file = name === "Model" ? "src/model/model.ts" : location.filename;
  const source = Deno.readTextFileSync(new URL(file, root));
  const { outputText } = ts.transpileDeclaration(source, {
    compilerOptions: { removeComments: true },
  });
  const start = new RegExp(`^export (declare )?\\w+ ${name}\\b`);
  return outputText.split(/^(?=export |import |declare |interface |type )/m)
    .filter((statement) => start.test(statement)).join("").replace(/^ *#private;\n/m, "");
}

const seen = new Set<string>();
let listing = "";
for (const [entry, path] of Object.entries(config.exports)) {
  listing += `# ${entry}\n\n`;
  for (const exported of exportsOf(path)) {
    const text = declarationOf(exported);
    if (text === "") throw new Error(`Cannot find the declaration of ${exported.name}`);
    listing += seen.has(text) ? `export { ${exported.name} }; // as above\n` : text;
    seen.add(text);
  }
  listing += "\n";
}

if (!Deno.args.includes("--check")) Deno.writeTextFileSync(record, listing);
else if (listing !== Deno.readTextFileSync(record)) {
  console.error("The API has changed. If nothing is removed or narrowed, run: deno task api");
  Deno.exit(1);
}
