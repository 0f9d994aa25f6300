// Shares seeds out among worker processes, and lists those that fail.
import { type ChildProcess, spawn } from "node:child_process";
import { availableParallelism } from "node:os";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

const USAGE = "Usage: deno task soak [--from SEED] [--seeds COUNT | --to SEED] [--jobs COUNT] " +
  "[--only RUN] [--timeout SECONDS]";

/** A run's rooms and clients die young, and its rare paths would be compiled again and again. */
const V8_FLAGS = [
  "--min-semi-space-size=32",
  "--max-semi-space-size=32",
  "--no-flush-bytecode",
  "--single-threaded-gc",
];

const pathOf = (file: string) => fileURLToPath(new URL(file, import.meta.url));

function readFlags() {
  const text = { type: "string" } as const;
  const { values } = parseArgs({
    args: Deno.args,
    options: { from: text, seeds: text, to: text, jobs: text, only: text, timeout: text },
  });
  const whole = (name: keyof typeof values, otherwise: number, least = 1) => {
    const value = Number(values[name] ?? otherwise);
    if (Number.isSafeInteger(value) && value >= least) return value;
    throw new Error(`--${name} must be a whole number from ${least} up, not ${values[name]}`);
  };
  if (values.seeds && values.to) throw new Error("Give --seeds or --to, not both");
  const from = whole("from", 1), to = whole("to", from + whole("seeds", 100_000) - 1, from);
  const jobs = whole("jobs", availableParallelism());
  return { from, to, jobs, timeout: whole("timeout", 60), only: values.only };
}

/** A process that plays one seed at a time. */
class Worker {
  readonly #child: ChildProcess;
  readonly #lines: AsyncIterator<string>;

  constructor(only: string | undefined) {
    const flags = ["--allow-all", `--v8-flags=${V8_FLAGS}`];
    const map = ["--import-map", pathOf("../support/import_map.json")];
    const args = ["run", ...flags, ...map, pathOf("./worker.ts"), ...only ? [only] : []];
    this.#child = spawn(Deno.execPath(), args, { stdio: ["pipe", "pipe", "inherit"] });
    this.#child.stdin!.on("error", () => {});
    this.#lines = createInterface({ input: this.#child.stdout! })[Symbol.asyncIterator]();
  }

  /** Resolves to false if it ends before it is ready. */
  async started(): Promise<boolean> {
    return !(await this.#lines.next()).done;
  }

  /** The names of the runs that failed. Throws if it hangs or dies, and is then of no more use. */
  async play(seed: number, seconds: number): Promise<string[]> {
    let fate = "ended its process";
    const timer = setTimeout(() => {
      fate = `hung for ${seconds} s`;
      this.stop();
    }, seconds * 1000);
    this.#child.stdin!.write(`${seed}\n`);
    const { done, value } = await this.#lines.next();
    clearTimeout(timer);
    if (done) throw new Error(fate);
    return JSON.parse(value);
  }

  stop(): void {
    this.#child.kill("SIGKILL");
  }
}

async function soak({ from, to, jobs, timeout, only }: ReturnType<typeof readFlags>) {
  const failures = new Map<number, string>(), total = to - from + 1, start = performance.now();
  let next = from, done = 0;
  const progress = () => {
    const minutes = (performance.now() - start) / 60_000, left = minutes / done * (total - done);
    const rest = done > 0 && done < total ? `, about ${left.toFixed(1)} to go` : "";
    console.log(
      `${done} of ${total} seeds, ${failures.size} failed, in ${minutes.toFixed(1)} min${rest}`,
    );
  };
  const work = async () => {
    while (next <= to) {
      const worker = new Worker(only);
      if (!await worker.started()) Deno.exit(2);
      for (let alive = true; alive && next <= to; done++) {
        const seed = next++;
        const failed = await worker.play(seed, timeout).catch(({ message }) => {
          alive = false;
          console.error(`The seed ${seed} ${message}`);
          return [message];
        });
        if (failed.length > 0) failures.set(seed, failed.join(", "));
      }
      worker.stop();
    }
  };
  const timer = setInterval(progress, 30_000);
  await Promise.all(Array.from({ length: Math.min(jobs, total) }, work));
  clearInterval(timer);
  progress();
  for (const [seed, what] of [...failures].sort(([a], [b]) => a - b)) {
    console.log(`deno task soak --from ${seed} --seeds 1  # ${what}`);
  }
  return failures.size;
}

let flags;
try {
  flags = readFlags();
} catch (error) {
  console.error(`${(error as Error).message}\n${USAGE}`);
  Deno.exit(2);
}
Deno.exit(await soak(flags) > 0 ? 1 : 0);
