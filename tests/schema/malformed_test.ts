import { Reader } from "../../src/base/reader.ts";
import { t } from "../../src/schema/t.ts";
import { codecOf, type Type } from "../../src/schema/type.ts";
import { assertProtocolError, decode } from "./support.ts";

const sparse = t.record({ a: t.bool(), b: t.optional(t.bool()) });
const HUGE = "ff ff ff ff ff ff ff 0f";

const CASES: [what: string, Type, hex: string, message: string][] = [
  ["a boolean of 2", t.bool(), "02", "neither 0 nor 1"],
  ["an optional's flag of 2", t.optional(t.bool()), "02 00", "neither 0 nor 1"],
  ["broken UTF-8", t.string(), "02 c3 28", "UTF-8"],
  ["an encoded surrogate", t.string(), "03 ed a0 80", "UTF-8"],
  ["text over maxLength", t.string({ maxLength: 1 }), "02 61 62", "at most 1"],
  ["bytes over maxLength", t.bytes({ maxLength: 1 }), "02 61 62", "at most 1"],
  ["a list over maxLength", t.list(t.bool(), { maxLength: 1 }), "02 00 00", "more than 1"],
  ["a huge length of bytes", t.bytes(), HUGE, "too early"],
  ["a huge count of items", t.list(t.record({})), HUGE, "too early"],
  ["a huge count of entries", t.map(t.bool()), HUGE, "too early"],
  ["a bigint of 1,025 bytes", t.bigint(), `82 10${"01".repeat(1025)}`, "too large"],
  ["an integer over max", t.int({ max: 1 }), "04", "does not fit"],
  ["NaN between bounds", t.float32({ min: 0 }), "00 00 c0 7f", "does not fit"],
  ["a step beyond max", t.float64({ step: 0.3, max: 1.1 }), "08", "does not fit"],
  ["too many steps", t.vec2({ step: 1 }), "00 82 80 80 80 80 80 80 01", "does not fit"],
  ["an angle of -π", t.angle(), "ff ff 03", "out of range"],
  ["a quaternion of length 0", t.quat(), "00 00 00 00", "length 1"],
  ["an enum's missing value", t.enum(["a"]), "01", "no value number 1"],
  ["a map's key twice", t.map(t.bool()), "02 01 61 00 01 61 01", "twice"],
  ["a record without a needed field", sparse, "01 01 01 01", 'lacks its field "a"'],
  ["a record's field twice", sparse, "02 00 01 00 01", "misplaced"],
  ["a record's unknown field", sparse, "02 00 01 02 01", "misplaced"],
  ["a CBOR key twice", t.any(), "a2 61 61 01 61 61 02", "twice"],
  ["a huge CBOR array", t.any(), "9b ff ff ff ff ff ff ff ff", "too early"],
  ["a huge CBOR text", t.any(), "7b ff ff ff ff ff ff ff ff", "too early"],
  ["CBOR nested 100,000 deep", t.any(), `${"81".repeat(100_000)}00`, "nested"],
  ["a CBOR bignum of text", t.any(), "c2 61 61", "not bytes"],
  ["a reserved CBOR head", t.any(), "1c", "cannot hold"],
];

for (const [what, type, hex, message] of CASES) {
  Deno.test(`${what} is a protocol error`, () => {
    assertProtocolError(() => decode(codecOf(type), hex), message);
  });
}

Deno.test("a reader's budget of items bounds what small bytes can allocate", () => {
  const cases: [Type, number[]][] = [
    [t.any(), [0x83, 0x80, 0x80, 0x80]],
    [t.list(t.bool()), [3, 0, 0, 0]],
    [t.list(t.vec2({ step: 1 })), [1, 0, 0]],
    [t.map(t.record({ a: t.bool(), b: t.bool() })), [1, 0, 0, 0]],
  ];
  for (const [type, bytes] of cases) {
    const read = (items: number) =>
      codecOf(type).read(Object.assign(new Reader(Uint8Array.from(bytes)), { items }));
    read(3);
    assertProtocolError(() => read(2), "too many items");
  }
});
