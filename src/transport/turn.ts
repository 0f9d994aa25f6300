// Yields to the event loop.

type Later = (action: () => void) => unknown;

const { setImmediate, process } = globalThis as {
  setImmediate?: Later;
  process?: { nextTick?: Later };
};
const nextTick = process?.nextTick;

/** Calls `action` once the microtasks have run out. Where it can, it spares the event loop a turn. */
export function afterMicrotasks(action: () => void): void {
  if (nextTick === undefined) return nextTurn(action);
  // Called from anywhere but a microtask, `nextTick` would come before them.
  Promise.resolve(action).then(nextTick);
}

/**
 * Calls `action` once timers and sockets have had their turn. Unlike a timer, this adds no delay and
 * is not throttled in a background tab.
 */
export function nextTurn(action: () => void): void {
  if (setImmediate) return void setImmediate(action);
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    port1.close();
    action();
  };
  port2.postMessage(0);
}
