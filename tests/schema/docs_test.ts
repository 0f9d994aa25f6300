import { assertEquals } from "@std/assert";
import { decodeHex } from "@std/encoding/hex";
import { Reader } from "../../src/base/reader.ts";
import { Writer } from "../../src/base/writer.ts";
import { catalogOf, parseCodec } from "../../src/schema/catalog.ts";
import { schemaFromJson } from "../../src/schema/parsing/json.ts";
import { noneCodec } from "../../src/schema/codecs/none.ts";
import { t } from "../../src/schema/t.ts";
import { decode, encode } from "./support.ts";

const page = (name: string) =>
  Deno.readTextFileSync(new URL(`../../docs/${name}`, import.meta.url));
const jsonIn = (name: string) => JSON.parse(/```json\n(.*?)```/s.exec(page(name))![1]);

/** The rows of each table whose columns are `heading`, Value and Bytes. */
function examples(heading: string): { name: string; value: never; hex: string }[] {
  const tables = new RegExp(`^\\| ${heading} +\\| Value +\\| Bytes.*\\n.*\\n((?:\\|.*\\n)+)`, "gm");
  const rows = [...page("protocol-values.md").matchAll(tables)];
  return rows.flatMap(([, body]) => body.trim().split("\n")).map((row) => {
    const [, name, , source, , bytes] = row.split("`");
    return { name, value: Function(`return ${source}`)() as never, hex: bytes.replaceAll(" ", "") };
  });
}

Deno.test("the documented bytes of each primitive are what is written and read", () => {
  const seen = new Set<string>();
  for (const { name, value, hex } of examples("Primitive")) {
    const writer = new Writer();
    writer[name as "uint"](value);
    assertEquals(writer.take(), decodeHex(hex));
    assertEquals(new Reader(decodeHex(hex))[name as "uint"](), value);
    seen.add(name);
  }
  assertEquals(seen, new Set(["uint", "int", "float32", "float64", "text"]));
});

Deno.test("every type has documented bytes, and they are what is written and read", () => {
  const seen = new Set<string>();
  for (const { name, value, hex } of examples("Type")) {
    const codec = parseCodec(JSON.parse(name));
    assertEquals(encode(codec, value), hex, name);
    assertEquals(decode(codec, hex), value, name);
    seen.add(codec === noneCodec ? "none" : codec.description.type);
  }
  assertEquals(seen, new Set(Object.keys(t)));
});

Deno.test("the documented schema description and schema file are read as they stand", () => {
  const description = jsonIn("protocol-values.md");
  assertEquals(catalogOf(schemaFromJson(description)).describe(), description);
  const file = jsonIn("values.md");
  assertEquals(
    [...catalogOf(schemaFromJson(file)).properties.keys()],
    Object.keys(file.properties),
  );
});
