import { assert, assertEquals, assertFalse } from "@std/assert";
import { sameSecret } from "../../src/wire/handshake/password.ts";

const SECRET = Uint8Array.of(1, 2, 3, 0);

Deno.test("a secret equals no part of itself, nothing longer, and nothing one bit off", () => {
  assert(sameSecret(SECRET.slice(), SECRET));
  const wrong = [Uint8Array.of(...SECRET, 0)];
  SECRET.forEach((byte, at) => wrong.push(SECRET.slice(0, at), SECRET.with(at, byte ^ 128)));
  for (const guess of wrong) assertFalse(sameSecret(guess, SECRET) || sameSecret(SECRET, guess));
});

Deno.test("a comparison reads the whole secret, wherever a guess goes wrong", () => {
  for (const at of SECRET.keys()) {
    const read: string[] = [];
    const watched = new Proxy(SECRET, {
      get: (bytes, key: string) => (read.push(key), Reflect.get(bytes, key)),
    });
    sameSecret(SECRET.with(at, 9), watched);
    assertEquals(read.filter((key) => key !== "length"), ["0", "1", "2", "3"]);
  }
});
