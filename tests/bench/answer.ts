// The far end of `remote`: it calls a module's exports for its parent process, on any runtime.
import process from "node:process";

type Exports = Record<string, (...args: unknown[]) => unknown>;

export function answer(module: Exports | Promise<Exports>): void {
  process.on("disconnect", () => process.exit());
  process.on("message", async (message) => {
    const { name, args } = message as { name: string; args: unknown[] };
    try {
      process.send!({ result: await (await module)[name](...args) });
    } catch (error) {
      process.send!({ error: error instanceof Error ? error.stack : String(error) });
    }
  });
}
