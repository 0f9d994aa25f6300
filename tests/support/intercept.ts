/** Runs `before` ahead of each call of a method or getter, until the result is disposed of. */
export function intercept(target: object, name: string, before: () => void): Disposable {
  const original = Object.getOwnPropertyDescriptor(target, name)!;
  const kind = original.get ? "get" : "value";
  Object.defineProperty(target, name, {
    ...original,
    [kind](...args: unknown[]) {
      before();
      return original[kind].apply(this, args);
    },
  });
  return { [Symbol.dispose]: () => void Object.defineProperty(target, name, original) };
}

/** How often a method or getter is called during `work`. */
export async function countCalls(
  target: object,
  name: string,
  work: () => unknown,
): Promise<number> {
  let count = 0;
  using _ = intercept(target, name, () => count++);
  await work();
  return count;
}
