// Bounds how many requests to NATS run at once.

/** How many requests one task keeps in flight. */
export const IN_FLIGHT = 16;
/** The same, for the large parts of a record. */
export const PARTS_AT_ONCE = 4;

/** Maps `items` with at most `most` calls running at once, and starts none after a failure. */
export async function mapBounded<Item, Result>(
  items: readonly Item[],
  most: number,
  map: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  let next = 0;
  const worker = async () => {
    try {
      for (let at; (at = next++) < items.length;) results[at] = await map(items[at]);
    } finally {
      next = items.length;
    }
  };
  await Promise.all(Array.from({ length: Math.min(most, items.length) }, worker));
  return results;
}
