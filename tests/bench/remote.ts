// Runs a module in a process of its own, and calls its exports there.
import { spawn } from "node:child_process";
import { DENO, type Runtime } from "./runtimes.ts";

type Reply = { result?: unknown; error?: string };
type Arguments<Call> = Call extends (...args: infer Given) => unknown ? Given : never;
type Result<Call> = Call extends (...args: never) => infer Returned ? Awaited<Returned> : never;

/** A module in another process. One call at a time; arguments and results are JSON. */
export interface Remote<Module> extends AsyncDisposable {
  call<Name extends keyof Module>(
    name: Name,
    ...args: Arguments<Module[Name]>
  ): Promise<Result<Module[Name]>>;
}

/** Starts the module at `path`, relative to this folder. */
export function remote<Module>(
  path: string,
  runtime: Runtime = DENO,
  env: Record<string, string> = {},
): Remote<Module> {
  const [program, ...args] = runtime(import.meta.resolve(path));
  const child = spawn(program, args, {
    stdio: ["ignore", "inherit", "inherit", "ipc"],
    env: { ...Deno.env.toObject(), ...env },
  });
  let settle: ((reply: Reply) => void) | undefined;
  let ended: Reply | undefined;
  child.on("message", (reply: Reply) => settle?.(reply));
  const exited = new Promise<void>((resolve) => {
    child.on("exit", (code) => {
      ended = { error: `${path} ended with status ${code}` };
      settle?.(ended);
      resolve();
    });
  });
  return {
    async call(name, ...args) {
      const reply = ended ?? await new Promise<Reply>((resolve) => {
        settle = resolve;
        child.send({ name, args });
      });
      if (reply.error !== undefined) throw new Error(reply.error);
      return reply.result as never;
    },
    async [Symbol.asyncDispose]() {
      child.kill("SIGKILL");
      await exited;
    },
  };
}
