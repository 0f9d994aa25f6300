import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

setFlagsFromString("--expose-gc");
const gc: () => void = runInNewContext("gc");

/** The keys of the objects that are still there after the engine has freed all that it can. */
export async function survivors<Key>(refs: Iterable<[Key, WeakRef<object>]>): Promise<Key[]> {
  let left = [...refs];
  for (let round = 0; round < 5 && left.length > 0; round++) {
    // A `WeakRef` holds its object until the task that last used it has ended.
    await new Promise((resolve) => setTimeout(resolve));
    gc();
    left = left.filter(([, ref]) => ref.deref() !== undefined);
  }
  return left.map(([key]) => key);
}
