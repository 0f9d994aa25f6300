// The `replay` command: serves the inspector's page and one recording, to this machine only.
import { open } from "node:fs/promises";
import { basename } from "node:path";
import { RECORDING } from "../../inspector/contract.ts";
import { serve } from "../../server/serve.ts";
import { fileResponse } from "../../web/files.ts";
import { checkLocal } from "../../web/guard.ts";
import { pageFile } from "../../web/inspector_files.ts";
import { web } from "../../web/mod.ts";
import { plain } from "../../web/responses.ts";
import { openRecording } from "../../wire/recording/reader.ts";
import { defineCommand } from "../arguments/command.ts";
import { integer } from "../arguments/flags.ts";
import { UsageError } from "../output/errors.ts";
import { print } from "../output/terminal.ts";
import { fileFailure } from "../shared/files.ts";
import { stopSignal, whenAborted } from "../shared/signals.ts";

/** Rejects unless the file can be played. It reads only the start and the end. */
async function durationOf(path: string): Promise<number> {
  const file = await open(path);
  try {
    const info = await file.stat();
    if (info.isDirectory()) throw new Error("it is a folder. Name a file");
    const read = async (from: number, to: number) => {
      const { buffer, bytesRead } = await file.read(new Uint8Array(to - from), 0, to - from, from);
      return buffer.subarray(0, bytesRead);
    };
    return (await openRecording({ size: info.size, read })).duration;
  } finally {
    await file.close();
  }
}

async function answer(path: string, request: Request, peer: string): Promise<Response> {
  // A recording may hold private values, so other pages on this machine are refused too.
  if (checkLocal(peer, Object.fromEntries(request.headers)) !== undefined) {
    return plain(403, "A recording is served only to its own page, on this machine");
  }
  const name = new URL(request.url).pathname.slice(1);
  if (name === RECORDING) return await fileResponse(request, path);
  return pageFile(name === "main.js" ? "replay.js" : name) ?? plain(404, "Not found");
}

export const command = defineCommand({
  operands: "FILE",
  most: 1,
  about: [
    "Serves the inspector for a recording, with a timeline, to browsers on this machine.",
    "Recordings come from the server's --record, or from room.record.",
  ],
  flags: { port: { ...integer(0, 65535), help: "The port; by default a free one" } },
  async run({ port = 0 }, [path]) {
    if (!path) throw new UsageError("Expected the FILE of a recording, such as final.pwrec");
    const duration = await durationOf(path).catch((error) => {
      throw fileFailure("replay", path, error);
    });
    const stop = stopSignal();
    await using server = await serve(() => undefined, {
      hostname: "127.0.0.1",
      port,
      web: web({ fetch: (request, { address }) => answer(path, request, address) }),
    });
    whenAborted(stop, () => server.close());
    await print(
      `${path} holds ${(duration / 1000).toFixed(1)} s. Open it in a browser:`,
      `  http://127.0.0.1:${server.port}/?file=${encodeURIComponent(basename(path))}`,
      "Ctrl-C stops serving it.",
    );
    await server.finished;
  },
});
