// Far above any honest wait, so that a busy machine fails no test.
const DEADLINE = 30_000;

/** For connecting in real time, where a busy machine can use up the default of two seconds. */
export const PATIENT = { timeout: DEADLINE };

/** Waits in real time until `condition` gives something truthy, and returns that. */
export async function until<Value>(
  condition: () => Value | Promise<Value>,
  what: string = String(condition),
): Promise<NonNullable<Value>> {
  const deadline = performance.now() + DEADLINE;
  for (let pause = 1;; pause = Math.min(pause + 1, 20)) {
    const value = await condition();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`Waited ${DEADLINE} ms in vain for ${what}`);
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}
