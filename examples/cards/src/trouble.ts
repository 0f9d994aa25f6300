// An error's message is written for programmers. Players get these, by its code.
import type { ErrorCode } from "@propwire/propwire/browser";

export const NO_TABLE = "There is no table at this link. It may be mistyped, or the game is over.";

const WORDS: { [code in ErrorCode]?: string } = {
  "room-full": "Both seats at this table are taken.",
  "replaced": "You are now playing this game in another tab.",
  "limit-exceeded": "All tables are busy. Try again in a moment.",
  "schema-mismatch": "The game has been updated. Reload this page.",
  "server-closed": "The game has shut down, so this table is gone.",
};

/** `seated` says whether the player had got to the table. */
export function explain(code: ErrorCode | undefined, seated: boolean): string {
  if (code && WORDS[code]) return WORDS[code];
  if (seated) return "The connection was lost, and your seat with it.";
  if (code === "no-such-room") return NO_TABLE;
  return "Cannot reach the game. Check your connection and try again.";
}
