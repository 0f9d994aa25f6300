// The names of the rooms that matching makes: a prefix, a slash and a random code.
import type { Limits } from "../../base/limits.ts";
import type { Platform } from "../../base/platform.ts";

/** No 0, 1, I or O, which are easily misread. */
const LETTERS = "23456789ABCDEFGHJKLMNPQRSTUVWXYZ";
/** So a code has 50 bits. */
const CODE_LENGTH = 10;
const CODE = new RegExp(`/[${LETTERS}]{${CODE_LENGTH}}$`);

export function newRoomName(prefix: string, platform: Platform): string {
  const code = Array.from(platform.random(CODE_LENGTH), (byte) => LETTERS[byte % 32]).join("");
  return `${prefix}/${code}`;
}

/** A name is all that tells of this once a room has been through a restart. */
export const isMatchedName = (name: string): boolean => CODE.test(name);

export const longestPrefix = ({ idLength }: Limits): number => idLength - CODE_LENGTH - 1;
