// Waits for what direct reads have set off. It is apart from `turn.ts`, which every page carries.
import { nextTurn } from "../turn.ts";

const { process } = globalThis as { process?: { nextTick?: (action: () => void) => void } };
const nextTick = process?.nextTick;

/** Calls `action` once the microtasks have run out. Where it can, it spares the event loop a turn. */
export function afterMicrotasks(action: () => void): void {
  if (nextTick === undefined) return nextTurn(action);
  // Called from anywhere but a microtask, `nextTick` would come before them.
  Promise.resolve(action).then(nextTick);
}
