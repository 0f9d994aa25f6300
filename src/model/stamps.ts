// A stamp tells an object from every other that had or will have its id. This says who gives which.

/** The stamps that a model gives out stay below this. Those that clients choose lie above. */
export const STAMP_SPAN = 2 ** 32;

/** The first of the `STAMP_SPAN` stamps that a member's client may give to objects. */
export function clientStampBase(memberId: number): number {
  return ((memberId - 1) % (2 ** 20 - 1) + 1) * STAMP_SPAN;
}

/**
 * The stamp that both sides give to an object made by the action in a member's message `number`, after
 * `earlier` others with its id. So a write to a predicted object cannot land on a rival's.
 */
export function actionStamp(memberId: number, number: number, earlier: number): number {
  const half = STAMP_SPAN / 2;
  return clientStampBase(memberId) + half + (number + earlier * 1_000_003) % half;
}
