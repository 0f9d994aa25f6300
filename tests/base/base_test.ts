import { assertEquals, assertLess, assertThrows } from "@std/assert";
import { Handlers } from "../../src/base/handlers.ts";
import { DEFAULT_LIMITS, resolveLimits } from "../../src/base/limits.ts";
import { A_STRING, checkOptions } from "../../src/base/options.ts";
import { systemPlatform } from "../../src/base/platform.ts";
import { Queue } from "../../src/base/queue.ts";
import { quote, show } from "../../src/base/text.ts";
import { Watchdog } from "../../src/base/watchdog.ts";

Deno.test("a queue keeps its order as it grows and shrinks", () => {
  const queue = new Queue<number>();
  let pushed = 0, shifted = 0;
  for (const [pushes, shifts] of [[3000, 2000], [10, 1010], [5, 2]]) {
    for (let i = 0; i < pushes; i++) queue.push(pushed++);
    for (let i = 0; i < shifts; i++) assertEquals(queue.shift(), shifted++);
    assertEquals(queue.length, pushed - shifted);
  }
  assertEquals([queue.at(-1), queue.at(0), queue.at(3)], [undefined, shifted, undefined]);
  queue.clear();
  assertEquals(queue.shift(), undefined);
});

Deno.test("handlers may throw, reject, and add or remove one another", async () => {
  const handlers = new Handlers(), log: unknown[] = [];
  handlers.add("x", () => {
    stop();
    handlers.add("x", () => log.push("added"));
    throw "thrown";
  });
  const stop = handlers.add("x", () => log.push("removed"));
  handlers.add("x", () => Promise.reject("rejected"));
  handlers.add("x", (value: number) => log.push(value));
  handlers.emit("x", () => [1], (error) => log.push(error));
  await Promise.resolve();
  assertEquals(log, ["thrown", 1, "rejected"]);
});

Deno.test("an error goes to the logger when no handler takes it, or its handler fails", () => {
  const handlers = new Handlers(["error"]), logged: unknown[] = [];
  const logger = { error: (_: string, error: unknown) => logged.push(error) };
  handlers.report("first", logger);
  handlers.add("error", (error: string) => error === "third" && Reflect.get(null!, ""));
  handlers.report("second", logger);
  handlers.report("third", logger);
  assertEquals([logged.length, logged[0], logged[1] instanceof TypeError], [2, "first", true]);
  assertThrows(() => handlers.add("eror", () => {}), TypeError, "expected one of error");
  assertThrows(() => handlers.add("error", null), TypeError, "expected a function");
});

Deno.test("a watchdog expires once, a full wait after it was last fed", () => {
  let now = 0, timer: [at: number, action: () => void] | undefined;
  const after = (delay: number, action: () => void) => {
    timer = [now + delay, action];
    return () => timer = undefined;
  };
  const expired: number[] = [];
  const dog = new Watchdog(
    { ...systemPlatform, now: () => now, after },
    100,
    () => expired.push(now),
  );
  now = 70;
  dog.feed();
  while (timer !== undefined) {
    const [at, action] = timer;
    [now, timer] = [at, undefined];
    action();
  }
  assertEquals(expired, [170]);
});

Deno.test("limits are laid over the defaults, and bad ones refused", () => {
  assertEquals(resolveLimits({ keys: 5, rooms: undefined }), { ...DEFAULT_LIMITS, keys: 5 });
  assertThrows(() => resolveLimits({ kyes: 5 } as never), TypeError, 'no limit "kyes"');
  for (const keys of [0, 1.5, NaN, Infinity, "5" as never]) {
    assertThrows(() => resolveLimits({ keys }), RangeError, "limits.keys");
  }
});

Deno.test("an unknown or wrong option is refused, and a wrong secret is not shown", () => {
  const check = (options: unknown) => () => checkOptions("serve", options, { password: A_STRING });
  check({ password: undefined })();
  assertThrows(check(null), TypeError, "expected an object of options");
  assertThrows(check({ pasword: "x" }), TypeError, 'no option "pasword": use one of password');
  assertThrows(check({ password: 1234 }), TypeError, "received number");
});

Deno.test("what is shown of a value is short, and cannot steer a terminal", () => {
  assertEquals(quote("a\n\x1b[2J\x9b\u202e"), '"a\\n\\u001b[2J\\u009b\\u202e"');
  assertEquals(show([-0, 1n, null, { "a b": [1] }]), '[-0, 1n, null, { "a b": […] }]');
  const cycle: Record<string, unknown> = Object.create(null);
  cycle.self = cycle;
  for (const value of [cycle, "x".repeat(1e5), new Array(1e5).fill(1), 10n ** 999n]) {
    assertLess(show(value).length, 100);
  }
});
