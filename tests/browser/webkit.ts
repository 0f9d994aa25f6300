// WebKitGTK's MiniBrowser, driven over WebDriver on a virtual display. It has no updates or telemetry.
import { freshPort } from "../cluster/nats.ts";
import { until } from "../support/wait.ts";
import type { Driver, Tab } from "./driver.ts";
import { findProgram } from "./support.ts";

const NOTE_ERRORS = `window.uncaught = [];
  addEventListener("error", (event) => uncaught.push(event.message));
  addEventListener("unhandledrejection", (event) => uncaught.push(String(event.reason)));`;

/** Starts an X server on a free display, and gives that display's name. */
async function startDisplay(stack: AsyncDisposableStack): Promise<string> {
  const child = stack.use(
    new Deno.Command(findProgram("xvfb", "Xvfb"), {
      // So large that the pointer, which starts in the middle, is over no window.
      args: ["-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "2200x1700x24"],
      stdout: "piped",
      stderr: "null",
    }).spawn(),
  );
  const output = child.stdout.pipeThrough(new TextDecoderStream()).getReader();
  stack.defer(() => output.cancel());
  return `:${parseInt((await output.read()).value!)}`;
}

export async function launchWebKit(): Promise<Driver> {
  await using stack = new AsyncDisposableStack();
  const port = freshPort(), home = Deno.makeTempDirSync();
  stack.defer(() => Deno.remove(home, { recursive: true }));
  stack.use(
    new Deno.Command(findProgram("webkit2gtk-driver", "WebKitWebDriver"), {
      args: [`--port=${port}`],
      clearEnv: true,
      env: {
        PATH: Deno.env.get("PATH")!,
        HOME: home,
        DISPLAY: await startDisplay(stack),
        WEBKIT_DISABLE_COMPOSITING_MODE: "1",
        NO_AT_BRIDGE: "1",
      },
      stdout: "null",
      stderr: "null",
    }).spawn(),
  );
  let root = `http://127.0.0.1:${port}`;
  async function ask<Value>(path: string, body?: object, method = body ? "POST" : "GET") {
    const response = await fetch(root + path, { method, body: JSON.stringify(body) });
    const { value } = await response.json();
    if (!response.ok) throw new Error(`WebDriver ${path}: ${value.error} ${value.message}`);
    return value as Value;
  }
  await until(() => ask("/status").catch(() => false), "WebKitWebDriver");
  // By default the driver starts its own MiniBrowser, with --automation.
  const { sessionId } = await ask<{ sessionId: string }>("/session", { capabilities: {} });
  root += `/session/${sessionId}`;
  stack.defer(() => ask("", undefined, "DELETE"));
  const first = await ask<string>("/window");

  async function open(url: string): Promise<Tab> {
    await ask("/window", { handle: first });
    const { handle } = await ask<{ handle: string }>("/window/new", { type: "window" });
    const tell = async <Value>(...request: Parameters<typeof ask>) => {
      await ask("/window", { handle });
      return await ask<Value>(...request);
    };
    const run = <Value>(script: string) => tell<Value>("/execute/sync", { script, args: [] });
    const load = async (path: string, body: object) => {
      await tell(path, body);
      await run(NOTE_ERRORS);
    };
    await load("/url", { url });
    return {
      evaluate: (code) => run(`return (${code})`),
      reload: () => load("/refresh", {}),
      point: (x, y) =>
        tell("/actions", {
          actions: [{ type: "pointer", id: "mouse", actions: [{ type: "pointerMove", x, y }] }],
        }),
      errors: () => run("return window.uncaught ?? []"),
      close: () => tell("/window", undefined, "DELETE"),
    };
  }
  const running = stack.move();
  return { open, [Symbol.asyncDispose]: () => running.disposeAsync() };
}
