import { cpuUsage } from "node:process";

/** propwire's figure for a row, and that of what it is compared with. */
export interface Figure {
  readonly ours: number;
  readonly peer?: number;
}

/** What a workload returns: figures by the name of their row. */
export type Figures = Record<string, Figure>;

/** What a workload returns if it cannot run in this checkout: why not. */
export type Skipped = string;

/** The CPU time of this process so far, in the kernel too, in ms. */
export function cpuTime(): number {
  const { user, system } = cpuUsage();
  return (user + system) / 1000;
}

/**
 * Starts a stopwatch, in ms. It reads the lesser of elapsed and CPU time: other programs take the
 * core more often from a long step than from a short one, which would flatter the faster side.
 */
export function stopwatch(): () => number {
  const cpu = cpuTime();
  const start = performance.now();
  return () => Math.min(performance.now() - start, cpuTime() - cpu);
}

export function percentile(samples: readonly number[], share: number): number {
  if (samples.length === 0) throw new Error("Nothing was measured");
  return samples.toSorted((a, b) => a - b)[Math.ceil(samples.length * share) - 1];
}

export function median(samples: readonly number[]): number {
  return percentile(samples, 0.5);
}

/** The bytes in use on the heap and in array buffers, after collecting garbage. */
export async function memoryInUse(): Promise<number> {
  // Array buffers are freed a little after the collection that finds them dead.
  for (let i = 0; i < 3; i++) {
    (globalThis as unknown as { gc(): void }).gc();
    await delay(5);
  }
  const { heapUsed, external } = Deno.memoryUsage();
  return heapUsed + external;
}

export function delay(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, Math.max(ms, 0)));
}

/** Lets timers and sockets have a turn. */
export function turn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Waits until `condition` holds, for at most a minute. */
export async function until(what: string, condition: () => boolean): Promise<void> {
  for (const deadline = performance.now() + 60_000; !condition(); await delay(1)) {
    if (performance.now() > deadline) throw new Error(`Gave up waiting for ${what}`);
  }
}

/** Calls `tick` `count` times, 30 times a second. Returns the CPU time of that period for each. */
export async function paced(count: number, tick: () => unknown): Promise<number> {
  const cpu = cpuTime();
  const start = performance.now();
  for (let i = 1; i <= count; i++) {
    await tick();
    // Without a pause, a late tick would share its writes with the one before.
    await delay(Math.max(start + i * 1000 / 30 - performance.now(), 10));
  }
  return (cpuTime() - cpu) / count;
}

/**
 * Runs each side once in each round, starting with a different one each time. The first third of
 * the rounds is a warm-up. Returns the samples of each side.
 */
export async function interleave<Sample>(
  rounds: number,
  sides: readonly (() => Sample | Promise<Sample>)[],
  beforeRound?: () => unknown,
): Promise<Sample[][]> {
  const samples = sides.map((): Sample[] => []);
  for (let round = -Math.ceil(rounds / 2); round < rounds; round++) {
    await beforeRound?.();
    await turn();
    for (let i = 0; i < sides.length; i++) {
      const side = (i + Math.abs(round)) % sides.length;
      const sample = await sides[side]();
      if (round >= 0) samples[side].push(sample);
    }
  }
  return samples;
}

/** The medians of one quantity in two sides' samples. */
export function compare<Sample>(
  ours: readonly Sample[],
  peer: readonly Sample[],
  quantity: (sample: Sample) => number,
): Figure {
  return { ours: median(ours.map(quantity)), peer: median(peer.map(quantity)) };
}
