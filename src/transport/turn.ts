// Yields to the event loop.

const { setImmediate } = globalThis as { setImmediate?: (action: () => void) => unknown };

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
