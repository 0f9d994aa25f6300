// What a process holds.
import { cpuUsage } from "node:process";
import { getHeapSpaceStatistics, writeHeapSnapshot } from "node:v8";
import { memoryInUse } from "../../bench/measure.ts";

export interface Holdings {
  /** Bytes after a collection, without the code that the engine goes on compiling. */
  readonly heap: number;
  readonly descriptors: number;
  readonly rss: number;
  /** CPU time so far, in ms. */
  readonly cpu: number;
}

/** Also saves the heap in the file `snapshot`, if there is one. */
export async function holdings(snapshot?: string | null): Promise<Holdings> {
  const all = await memoryInUse(), { user, system } = cpuUsage();
  const code = getHeapSpaceStatistics().filter(({ space_name }) => /code|trusted/.test(space_name))
    .reduce((sum, space) => sum + space.space_used_size, 0);
  const descriptors = [...Deno.readDirSync("/dev/fd")].length, { rss } = Deno.memoryUsage();
  if (snapshot) writeHeapSnapshot(snapshot);
  return { heap: all - code, descriptors, rss, cpu: (user + system) / 1000 };
}
