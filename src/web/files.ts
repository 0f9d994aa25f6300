// Serves the files of the `static` folder.
import type { Stats } from "node:fs";
import { open, realpath, stat } from "node:fs/promises";
import { join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { messageOf, PropwireError } from "../base/errors.ts";
import { printable, quote } from "../base/text.ts";
import { GzipCache } from "./gzip_cache.ts";
import { isCompressible, mediaTypeOf } from "./media_types.ts";
import { rangeOf, wantsGzip } from "./negotiation.ts";
import { cacheHeaders, plain, redirect, unlessMet } from "./responses.ts";

const CHUNK = 64 * 1024;

/** A folder that is served. */
export interface Files {
  /** Whether `answer` has something for this path. */
  has(pathname: string): Promise<boolean>;
  /** Answers a GET or HEAD, or gives `undefined` if there is no such file. */
  answer(request: Request): Promise<Response | undefined>;
}

interface Found {
  /** The path asked for, which gives the type. */
  readonly name: string;
  readonly file: string;
  readonly info: Stats;
}

/** Opens a folder for serving. Rejects with `listen-failed` if it is not one. */
export async function openFiles(folder: string | URL): Promise<Files> {
  const path = `${folder}`.startsWith("file:") ? fileURLToPath(folder) : `${folder}`;
  try {
    if (!(await stat(path)).isDirectory()) throw new Error("it is not a folder");
    await realpath(path);
  } catch (error) {
    const message = `Cannot serve files from ${quote(path)} (${printable(messageOf(error))}): ` +
      "give web({ static }) a folder that this program may read";
    throw new PropwireError("listen-failed", message, { cause: error });
  }
  const cache = new GzipCache();
  const look = (pathname: string) => find(path, pathname).catch(() => undefined);
  return {
    has: async (pathname) => await look(pathname) !== undefined,
    async answer(request) {
      const { pathname, search } = new URL(request.url);
      const found = await look(pathname);
      if (found?.info.isDirectory()) return redirect(`./${pathname.split("/").pop()}/${search}`);
      return found && await send(request, found, cache);
    },
  };
}

/** Answers a request for one file, which need be in no folder that is served. */
export async function fileResponse(request: Request, file: string): Promise<Response> {
  return await send(request, { name: file, file, info: await stat(file) }, new GzipCache());
}

/** Dots hide a name, but for the folder in which certificates and apps are verified (RFC 8615). */
function isHidden(name: string, depth: number): boolean {
  return name.startsWith(".") && !(depth === 0 && name === ".well-known");
}

/** The file for a path, or the folder for one that lacks its last slash. */
async function find(folder: string, pathname: string): Promise<Found | undefined> {
  const name = pathname.endsWith("/") ? `${pathname}index.html` : pathname;
  const names = name.slice(1).split("/").map(decodeURIComponent);
  if (names.some(isHidden) || names.some((name) => /^$|[/\\:\0]/.test(name))) return undefined;
  // A symbolic link may lead out of the folder, or to a hidden file in it.
  const root = await realpath(folder);
  const file = await realpath(join(root, ...names));
  const inside = relative(root, file);
  if (inside.includes(":") || inside.split(sep).some(isHidden)) return undefined;
  const info = await stat(file);
  const served = info.isFile() || (info.isDirectory() && name === pathname);
  return served ? { name, file, info } : undefined;
}

async function send(request: Request, found: Found, cache: GzipCache): Promise<Response> {
  const { name, file, info: { size, mtimeMs } } = found;
  const type = mediaTypeOf(name);
  const version = `${size.toString(36)}-${Math.round(mtimeMs).toString(36)}`;
  const range = rangeOf(request, size, `"${version}"`);
  const packs = isCompressible(type);
  const gzip = packs && !range && wantsGzip(request);
  const packed = gzip ? await cache.get(file, version, size) : undefined;
  const headers = new Headers({
    ...cacheHeaders(`"${version}${packed ? "-gzip" : ""}"`),
    "last-modified": new Date(Math.min(mtimeMs, Date.now())).toUTCString(),
    "accept-ranges": "bytes",
    ...packs && { vary: "accept-encoding" },
  });
  const refusal = unlessMet(request, headers);
  if (refusal) return refusal;
  const [start, end] = range ?? [0, packed?.length ?? size];
  if (range && start >= end) {
    return plain(416, "That range is not in the file", { "content-range": `bytes */${size}` });
  }
  if (range) headers.set("content-range", `bytes ${start}-${end - 1}/${size}`);
  if (packed) headers.set("content-encoding", "gzip");
  headers.set("content-type", type);
  headers.set("content-length", `${end - start}`);
  const body = packed ? shared(packed) : await read(file, start, end);
  return new Response(body, { status: range ? 206 : 200, headers });
}

/** A `Response` would copy the bytes for each client. */
function shared(bytes: Uint8Array): ReadableStream<Uint8Array> {
  return new ReadableStream({
    start(controller) {
      controller.enqueue(bytes);
      controller.close();
    },
  });
}

async function read(file: string, start: number, end: number): Promise<ReadableStream<Uint8Array>> {
  const handle = await open(file);
  return new ReadableStream({
    async pull(controller) {
      const chunk = new Uint8Array(Math.min(CHUNK, end - start));
      try {
        const { bytesRead } = await handle.read(chunk, 0, chunk.length, start);
        if (bytesRead === 0 && start < end) {
          throw new Error(`${quote(file)} shrank while it was sent`);
        }
        start += bytesRead;
        if (start === end) await handle.close();
        controller.enqueue(chunk.subarray(0, bytesRead));
        if (start === end) controller.close();
      } catch (error) {
        await handle.close();
        throw error;
      }
    },
    cancel: () => handle.close(),
  });
}
