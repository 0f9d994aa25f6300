import type { Store } from "../../../mod.ts";

/** A user's own store, in memory. A `bare` one has none of the optional methods. */
export function mapStore(rooms: Map<string, Uint8Array[]>, bare = false): Store {
  const done = <Value>(value: Value) => Promise.resolve(value);
  const read = (name: string) => done([...rooms.get(name) ?? []]);
  const closed = new Set<string>();
  return {
    start: () => done(undefined),
    close: () => done(undefined),
    has: (name) => done(rooms.has(name)),
    rooms: () => done(Array.from(rooms.keys(), (name) => ({ name, members: 0 }))),
    open: (name) =>
      done({
        read: () => read(name),
        append: (record) => done(void rooms.set(name, [...rooms.get(name) ?? [], record])),
        replace: (record) => done(void rooms.set(name, [record])),
        close: () => done(void closed.add(name)),
      }),
    ...!bare && {
      readRoom: read,
      deleteRoom: (name: string) => done(void (closed.delete(name), rooms.delete(name))),
      expireRoom: (name: string) => done(closed.has(name) && rooms.delete(name)),
    },
  };
}
