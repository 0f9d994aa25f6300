// When a page dials a host again after failures.
import { assertLessOrEqual } from "@std/assert";
import { probing } from "../../src/connect/http.ts";

function replace(object: object, name: string, value: unknown): Disposable {
  const own = Object.getOwnPropertyDescriptor(object, name);
  Object.defineProperty(object, name, { value, configurable: true });
  return {
    [Symbol.dispose]() {
      if (own) Object.defineProperty(object, name, own);
      else Reflect.deleteProperty(object, name);
    },
  };
}

Deno.test("a host that answers no probe is dialled every minute, however long it is down", async () => {
  let now = 0, dialledAt = 0, longest = 0;
  using _clock = replace(performance, "now", () => now);
  using _fetch = replace(
    globalThis,
    "fetch",
    () => Promise.reject(new TypeError("Failed to fetch")),
  );
  const dial = probing("ws://127.0.0.1:1/", () => {
    dialledAt = now;
    return Promise.reject(new Error("The server is down"));
  });
  for (; now < 3_600_000; now += 1000) {
    await dial(new AbortController().signal).catch(() => {});
    longest = Math.max(longest, now - dialledAt);
  }
  assertLessOrEqual(longest, 60_000);
});
