// The files of `--record`: one for each time that a room is open.
import { mkdirSync, mkdtempSync, readdirSync, rmdirSync, statSync } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { join } from "node:path";
import { quote } from "../../../base/text.ts";
import type { Room } from "../../../room/room.ts";
import { codeOf } from "../../../transport/failures.ts";
import { fileFailure, withFile } from "../../shared/files.ts";

/** About the least that a file takes on a disk. */
const BLOCK = 4096;

/** Throws unless that many more bytes may be written. */
type Spend = (bytes: number) => void;

/**
 * Any client can open rooms, so the recordings in a folder have a bound. It is counted only at the
 * start, since the server then gives up its permission to read files.
 */
function allowanceIn(folder: string, most: number): Spend {
  let left = most;
  for (const name of readdirSync(folder)) {
    if (!name.endsWith(".pwrec")) continue;
    left -= BLOCK + (statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0);
  }
  return (bytes) => {
    if (bytes <= left) return void (left -= bytes);
    throw new Error(
      `its recordings would take over ${most} bytes. Delete some or raise --record-bytes, and restart`,
    );
  };
}

/**
 * Makes a new file. A room's name is a client's text, so only its plain characters are used. Names
 * that come out alike, or that a file system takes for the same, are told apart by a number.
 */
export async function createFile(folder: string, room: string, date: Date): Promise<FileHandle> {
  const time = date.toISOString().replaceAll(":", "-");
  const stem = join(folder, `${time}-${room.slice(0, 64).replace(/[^\w-]/g, "_") || "default"}`);
  for (let number = 1;; number++) {
    try {
      return await open(`${stem}${number === 1 ? "" : `.${number}`}.pwrec`, "wx", 0o600);
    } catch (error) {
      if (codeOf(error) !== "EEXIST") throw error;
    }
  }
}

function makeFolder(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw codeOf(error) === "EEXIST" ? new Error("it is a file. Name a folder") : error;
  }
}

/**
 * The file is made at the first write, since a room may be made and never opened. The folder may have
 * been moved away by then, to archive it.
 */
function sinkFor(folder: string, room: string, spend: Spend): WritableStream<Uint8Array> {
  let file: FileHandle | undefined;
  return new WritableStream({
    async write(bytes) {
      try {
        if (file === undefined) makeFolder(folder);
        spend(bytes.length + (file ? 0 : BLOCK));
        file ??= await createFile(folder, room, new Date());
        for (let at = 0; at < bytes.length;) at += (await file.write(bytes, at)).bytesWritten;
      } catch (error) {
        await file?.close().catch(() => {});
        throw fileFailure(`record the room ${quote(room)} in`, folder, error);
      }
    },
    close: () => file?.close(),
  });
}

/** Makes the folder if need be, and gives the function that has a room recorded there. */
export function recorderIn(folder: string, most = 10e9): (room: Room, name: string) => void {
  const spend = withFile("record in", folder, () => {
    makeFolder(folder);
    // Only trying shows that it can be written: Deno, or a read-only mount, may forbid it.
    rmdirSync(mkdtempSync(join(folder, ".trial-")));
    return allowanceIn(folder, most);
  });
  return (room, name) => void room.record({ to: sinkFor(folder, name, spend), everything: true });
}
