// What pages import must run in the oldest browsers that the docs name. TypeScript says which member
// of which built-in each name stands for, and MDN's tables say since when each browser has it.
import { assert, assertEquals } from "@std/assert";
import { join } from "node:path";
import tables from "npm:@mdn/browser-compat-data@8.1.9" with { type: "json" };
import { parse } from "npm:acorn@8.19.2";
import ts from "npm:typescript@5.9.3";
import { CLIENT } from "../../src/web/generated/client.ts";
import { FILES } from "../../src/web/generated/inspector.ts";
import { temporaryFolder } from "../web/support.ts";
import { ROOT, runIn } from "./support.ts";

const OLDEST = { chrome: 111, firefox: 119, safari: 16.4 };
const ENTRIES = [
  "src/browser/mod.ts",
  "src/observe/mod.ts",
  "src/offline/mod.ts",
  "src/react/mod.ts",
  "src/viewer/mod.ts",
  "src/inspector/page/main.ts",
  "src/inspector/page/replay.ts",
];
/** Only `quic://` needs WebTransport, and without `asyncDispose` a client just lacks that method. */
const OPTIONAL = /^(WebTransport|Symbol\.asyncDispose)/;

type Statement = { version_added: string | false };
type Feature = { __compat?: { support: Record<string, Statement | Statement[]> } };
const { api, javascript } = tables as unknown as {
  api: Record<string, Record<string, Feature>>;
  javascript: { builtins: Record<string, Record<string, Feature>> };
};

function featureOf(name: string): Feature | undefined {
  const [owner, member] = name.split(".");
  const table = javascript.builtins[owner] ?? api[owner];
  if (member === undefined) return table;
  const inherited = /\dArray$/.test(owner) ? javascript.builtins.TypedArray[member] : undefined;
  return table?.[member] ?? table?.[`${member}_static`] ?? inherited;
}

function isTooNew(name: string): boolean {
  const support = featureOf(name)?.__compat?.support;
  return support !== undefined &&
    Object.entries(OLDEST).some(([browser, oldest]) =>
      ![support[browser]].flat().some(({ version_added: since }) =>
        since !== false && parseFloat(since.replace("≤", "")) <= oldest
      )
    );
}

/** The built-ins that the entries use, as `Owner.member` or a global's name. */
function builtInsUsed(): Set<string> {
  const program = ts.createProgram(ENTRIES.map((path) => join(ROOT, path)), {
    lib: ["lib.esnext.d.ts", "lib.dom.d.ts", "lib.dom.iterable.d.ts"],
    target: ts.ScriptTarget.ESNext,
    module: ts.ModuleKind.Preserve,
    allowImportingTsExtensions: true,
    strict: true,
    types: [],
  });
  const checker = program.getTypeChecker(), used = new Set<string>();
  const visit = (node: ts.Node): void => {
    if (ts.isTypeNode(node) && !ts.isExpressionWithTypeArguments(node)) return;
    const declared = ts.isIdentifier(node) && checker.getSymbolAtLocation(node)?.declarations?.[0];
    if (declared && program.isSourceFileDefaultLibrary(declared.getSourceFile())) {
      const { parent } = declared;
      const owner = ts.isTypeLiteralNode(parent) ? parent.parent : parent;
      const name = (owner as { name?: ts.Identifier }).name?.text
        .replace(/^Readonly|Constructor$|Object(?<=IteratorObject)$/g, "");
      used.add(name === undefined ? node.getText() : `${name}.${node.getText()}`);
    }
    ts.forEachChild(node, visit);
  };
  for (const file of program.getSourceFiles()) if (!file.isDeclarationFile) visit(file);
  return used;
}

Deno.test("pages use no built-in that the oldest browsers lack", () => {
  assert(["AbortSignal.any", "Map.groupBy", "Iterator.map"].every(isTooNew));
  const used = builtInsUsed();
  assert(used.has("String.isWellFormed") && used.has("Object.hasOwn") && used.has("WebSocket"));
  assertEquals([...used].filter((name) => isTooNew(name) && !OPTIONAL.test(name)), []);
});

Deno.test("what pages are sent has the syntax of ES2022, which those browsers have whole", () => {
  for (const code of [CLIENT, FILES["main.js"], FILES["replay.js"]]) {
    assert(parse(code, { ecmaVersion: 2022, sourceType: "module" }).body.length > 0);
  }
});

Deno.test("the docs name the oldest browsers", () => {
  const page = Deno.readTextFileSync(join(ROOT, "docs/packaging.md")).replaceAll("\n", " ");
  const { chrome, firefox, safari } = OLDEST;
  assert(page.includes(`Chrome and Edge ${chrome}, Firefox ${firefox} and Safari ${safari}`));
});

Deno.test("a program that has the DOM's types beside Deno's can check every entry point", async () => {
  const { exports, imports } = JSON.parse(Deno.readTextFileSync(join(ROOT, "deno.json")));
  const config = { imports, lock: false, compilerOptions: { lib: ["deno.window", "dom"] } };
  using folder = temporaryFolder({ "deno.json": JSON.stringify(config) });
  const flags = ["--config", join(folder.path, "deno.json")];
  await runIn(ROOT, Deno.execPath(), "check", ...flags, ...Object.values<string>(exports));
});
