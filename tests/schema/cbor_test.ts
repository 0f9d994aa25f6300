import { assertEquals } from "@std/assert";
import { decodeHex, encodeHex } from "@std/encoding/hex";
import { Encoder } from "npm:cbor-x@1.6.9/encode";
import { Decoder } from "npm:cbor-x@1.6.9/decode";
import * as fc from "npm:fast-check@5.0.1";
import { anyCodec } from "../../src/schema/codecs/any.ts";
import { anyText, anyValue, assertProtocolError, decode, encode } from "./support.ts";

// The examples are from RFC 8949, appendix A.
const BOTH_WAYS: Record<string, unknown> = {
  "00": 0,
  "01": 1,
  "0a": 10,
  "17": 23,
  "1818": 24,
  "1819": 25,
  "1864": 100,
  "1903e8": 1000,
  "1a000f4240": 1000000,
  "1b000000e8d4a51000": 1000000000000,
  "c249010000000000000000": 18446744073709551616n,
  "c349010000000000000000": -18446744073709551617n,
  "20": -1,
  "29": -10,
  "3863": -100,
  "3903e7": -1000,
  "f98000": -0,
  "fb3ff199999999999a": 1.1,
  "f93e00": 1.5,
  "fa7f7fffff": 3.4028234663852886e+38,
  "fb7e37e43c8800759c": 1e300,
  "f90001": 5.960464477539063e-8,
  "f90400": 0.00006103515625,
  "fbc010666666666666": -4.1,
  "f97c00": Infinity,
  "f97e00": NaN,
  "f9fc00": -Infinity,
  "f4": false,
  "f5": true,
  "f6": null,
  "40": new Uint8Array(0),
  "4401020304": Uint8Array.of(1, 2, 3, 4),
  "60": "",
  "6161": "a",
  "6449455446": "IETF",
  "62225c": '"\\',
  "62c3bc": "\u00fc",
  "63e6b0b4": "\u6c34",
  "64f0908591": "\ud800\udd51",
  "80": [],
  "83010203": [1, 2, 3],
  "8301820203820405": [1, [2, 3], [4, 5]],
  "98190102030405060708090a0b0c0d0e0f101112131415161718181819": Array.from(
    { length: 25 },
    (_, i) => i + 1,
  ),
  "a0": {},
  "a26161016162820203": { a: 1, b: [2, 3] },
  "826161a161626163": ["a", { b: "c" }],
  "a56161614161626142616361436164614461656145": { a: "A", b: "B", c: "C", d: "D", e: "E" },
};

// Values that are written another way: whole numbers as integers, bigints with a tag.
const READ_ONLY: Record<string, unknown> = {
  "1bffffffffffffffff": 18446744073709551615n,
  "3bffffffffffffffff": -18446744073709551616n,
  "f90000": 0,
  "f93c00": 1,
  "f97bff": 65504,
  "fa47c35000": 100000,
  "f9c400": -4,
  "fa7f800000": Infinity,
  "fa7fc00000": NaN,
  "faff800000": -Infinity,
  "fb7ff0000000000000": Infinity,
  "fb7ff8000000000000": NaN,
  "fbfff0000000000000": -Infinity,
};

// Undefined, simple values, tags, keys that are not text, and indefinite lengths.
const NOT_COVERED = "f7 f0 f8ff c11a514b67b0 d74401020304 a201020304 5f42010243030405ff 9fff " +
  "7f657374726561646d696e67ff 83018202039f0405ff bf61610161629f0203ffff";

Deno.test("t.any() agrees with the examples of RFC 8949, and refuses those it cannot hold", () => {
  for (const [hex, value] of Object.entries(BOTH_WAYS)) assertEquals(encode(anyCodec, value), hex);
  for (const [hex, value] of Object.entries({ ...BOTH_WAYS, ...READ_ONLY })) {
    assertEquals(decode(anyCodec, hex), value);
  }
  for (const hex of NOT_COVERED.split(" ")) assertProtocolError(() => decode(anyCodec, hex));
});

Deno.test("every seventh float16 reads as the platform's does, and goes back as it came", () => {
  const view = new DataView(new ArrayBuffer(2));
  for (let bits = 0; bits < 0x10000; bits += 7) {
    view.setUint16(0, bits);
    const value = view.getFloat16(0), hex = `f9${bits.toString(16).padStart(4, "0")}`;
    assertEquals(decode(anyCodec, hex), value);
    if (!Number.isInteger(value) && !Number.isNaN(value)) {
      assertEquals(encode(anyCodec, value), hex);
    }
  }
});

/** Without what cbor-x does not keep: -0, and whether a safe integer is a number or a bigint. */
function blurred(value: unknown): unknown {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (typeof value !== "object" || value === null) return value === 0 ? 0 : value;
  if (value instanceof Uint8Array) return new Uint8Array(value);
  if (Array.isArray(value)) return value.map(blurred);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, blurred(item)]));
}

Deno.test("cbor-x reads what t.any() writes, and t.any() what cbor-x writes", async () => {
  const options = { useRecords: false, tagUint8Array: false, variableMapSize: true };
  const encoder = new Encoder(options), decoder = new Decoder(options);
  // cbor-x renames this key.
  const values = anyValue(anyText.filter((key) => key !== "__proto__"));
  const property = fc.property(values, (value) => {
    assertEquals(blurred(decoder.decode(decodeHex(encode(anyCodec, value)))), blurred(value));
    assertEquals(blurred(decode(anyCodec, encodeHex(encoder.encode(value)))), blurred(value));
  });
  await fc.assert(property, { seed: 1, numRuns: 1000 });
});
