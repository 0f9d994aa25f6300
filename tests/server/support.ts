import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { type Client, type Logger, PropwireError, type Room, type Schema } from "../../mod.ts";
import type { World } from "../support/world.ts";

/** Asserts that `work` rejects with a `PropwireError` of this code, whose message has `text`. */
export async function assertFails(work: Promise<unknown>, code: string, text = ""): Promise<void> {
  const error = await assertRejects(() => work, PropwireError);
  assertEquals(error.code, code, error.message);
  assertStringIncludes(error.message, text);
}

export function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, i) => i);
}

/** The joins, restores and leaves that a room hears from now on, as short lines. */
export function comings<S extends Schema>(room: Room<S>): string[] {
  const lines: string[] = [];
  room.on("join", ({ id }) => void lines.push(`join ${id}`));
  room.on("restore", ({ id }) => void lines.push(`restore ${id}`));
  room.on("leave", ({ id }, reason) => void lines.push(`leave ${id} ${reason}`));
  return lines;
}

/** A logger that keeps each line, after its level. */
export function keepingLogger(): Logger & { lines: string[] } {
  const lines: string[] = [];
  const keep = (level: string) => (line: string) => void lines.push(`${level} ${line}`);
  return { lines, info: keep("info"), warn: keep("warn"), error: keep("error") };
}

/** Asserts that a client has kept its first link, is answered at once, and mirrors the room. */
export async function assertUndisturbed(world: World, room: Room, client: Client): Promise<void> {
  await world.net.until(client.sync(), 1);
  assertEquals(world.path(client).links.length, 1);
  assertEquals(client.model.toJSON(), room.model.toJSON());
}

/** Takes a client's link away, and keeps it from getting another until the result is called. */
export async function cutOff(world: World, client: object): Promise<() => void> {
  const path = world.path(client);
  path.down = true;
  path.link.cut();
  await world.net.settle();
  return () => path.down = false;
}
