/** How many requests one task keeps in flight. */
export const LANES = 16;

/** Maps `items` with at most `lanes` calls running at once, and starts none after a failure. */
export async function inLanes<Item, Result>(
  items: readonly Item[],
  lanes: number,
  map: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  let next = 0;
  const lane = async () => {
    try {
      for (let at; (at = next++) < items.length;) results[at] = await map(items[at]);
    } finally {
      next = items.length;
    }
  };
  await Promise.all(Array.from({ length: Math.min(lanes, items.length) }, lane));
  return results;
}
