// Puts SQLite's errors into words that say what to do.
import { existsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { messageOf, type PropwireError } from "../base/errors.ts";
import { printable } from "../base/text.ts";
import { Damage, storeFailed } from "../journal/failure.ts";

export const IN_USE = "another server or program has it open. Stop that one, or use another file";
export const DAMAGED =
  "the file is damaged. Restore it from a backup with the command restore, or delete its -wal " +
  "file before you copy one over it";
export const FOREIGN_WAL =
  "the -wal file beside it is that of the file which it replaced, and would damage it. " +
  "Delete the -wal file";
export const UNFINISHED = "it is what a backup or restore left when it was cut off. Delete it";
const FULL = /disk is full|ENOSPC|EDQUOT/;
const DISK_FAILED = /disk I\/O error/;
export const NO_DATABASE =
  "it is not a SQLite database, or its start is damaged. Check the path, or restore a backup";

// By SQLite's own words, since Deno's driver does not pass result codes on.
const PROBLEMS: readonly (readonly [RegExp, string])[] = [
  [/is locked/, IN_USE],
  [/malformed|unsupported file format|no such table/, DAMAGED],
  [/not a database/, NO_DATABASE],
  [FULL, "the disk is full. Free some space and try again"],
  [DISK_FAILED, "the disk failed, is full, or has a limit on file size. Check the disk"],
  [
    /readonly database|unable to open|EACCES|EROFS/,
    "it cannot be written. Check the permissions of the file and of its folder",
  ],
];

export const isInUse = (error: unknown): boolean => /is locked/.test(messageOf(error));

/** Whether a file is of no use to anyone, as opposed to being in use or another program's. */
export function isDamage(error: unknown): boolean {
  const message = messageOf(error);
  const problem = PROBLEMS.find(([words]) => words.test(message))?.[1] ?? message;
  return [DAMAGED, NO_DATABASE, FOREIGN_WAL, UNFINISHED].includes(problem);
}

/** Whether more space on the disk may be the cure. */
export function mayLackSpace(error: unknown): boolean {
  return [FULL, DISK_FAILED].some((words) => words.test(messageOf(error)));
}

function problemWithPath(path: string): string | undefined {
  try {
    if (existsSync(path)) {
      return statSync(path).isDirectory() ? "it is a folder. Name a file in it" : undefined;
    }
    return existsSync(dirname(path)) ? undefined : "its folder does not exist. Create the folder";
  } catch {
    // Without permission to look, SQLite's words have to do.
    return undefined;
  }
}

function explain(path: string, error: unknown): string {
  const message = printable(messageOf(error));
  const problem = PROBLEMS.find(([words]) => words.test(message))?.[1];
  const aboutPath = /unable to open|os error|ENOENT|EISDIR/.test(message)
    ? problemWithPath(path)
    : undefined;
  return aboutPath ?? (problem === undefined ? message : `${problem} (SQLite: ${message})`);
}

/**
 * The error for what went wrong with the file at `path`: in words, with what to do about it.
 * `needed` is how many bytes must be free, if a lack of them may be the cause.
 */
export function fileError(path: string, error: unknown, needed?: number): PropwireError {
  const space = needed === undefined ? "" : `. It needs ${Math.ceil(needed / 1e6)} MB free`;
  const message = `Cannot use the store "${printable(path)}": ${explain(path, error)}${space}`;
  return isDamage(error) ? new Damage(message, error) : storeFailed(message, error);
}
