// What the demo shows: letters that fly a figure of eight.
import type { Vec2 } from "../../../schema/type.ts";

export const LETTERS: readonly string[] = [..."propwire"];

/** How often they move, in a second. */
export const FRAME_RATE = 30;

/** Where a letter is at a time, from -1 to 1 on each axis. */
export function positionOf(index: number, seconds: number): Vec2 {
  const angle = seconds * 1.2 - index * 0.2;
  return { x: -Math.sin(angle), y: Math.sin(2 * angle) };
}
