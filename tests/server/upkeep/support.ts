import { type Client, Room, serve, type ServeOptions, type Server } from "../../../mod.ts";
import type { RoomLog, Store } from "../../../src/store/mod.ts";
import { PATIENT } from "../../support/wait.ts";

/** A server of rooms by name that anyone may write to. */
export function serveRooms(options: ServeOptions, made = new Map<string, Room>()): Promise<Server> {
  const rooms = (name: string) => made.set(name, new Room({ writes: "anyone" })).get(name);
  return serve(rooms, { port: 0, ...options });
}

/** Joins a room, and stores one value in it. */
export async function write(server: Server, room: string, value: unknown): Promise<Client> {
  const client = await server.connect({ ...PATIENT, room });
  (client.model.get("orc") ?? client.model.create("orc")).set("value", value);
  await client.sync();
  return client;
}

export async function namesOf(server: Server): Promise<string[]> {
  return (await server.rooms()).map(({ name }) => name).sort();
}

/** A user's store with none of the optional methods. */
export function plainStore(rooms = new Map<string, Uint8Array[]>()): Store {
  const done = () => Promise.resolve();
  const logOf = (name: string): RoomLog => ({
    read: () => Promise.resolve(rooms.get(name) ?? []),
    append: (record) => done().then(() => void rooms.get(name)!.push(record)),
    replace: (record) => done().then(() => void rooms.set(name, [record])),
    close: done,
  });
  return {
    start: done,
    close: done,
    has: (name) => Promise.resolve(rooms.has(name)),
    rooms: () => Promise.resolve([...rooms.keys()].map((name) => ({ name, members: 0 }))),
    open: (name) => Promise.resolve(logOf(name)),
  };
}

/** The same, but it can delete a room, and read one without opening it. */
export function deletingStore(rooms = new Map<string, Uint8Array[]>()): Store {
  return {
    ...plainStore(rooms),
    deleteRoom: (name) => Promise.resolve(void rooms.delete(name)),
    readRoom: (name) => Promise.resolve([...rooms.get(name) ?? []]),
  };
}
