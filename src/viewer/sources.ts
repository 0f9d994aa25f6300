// Reads parts of a recording from memory, a Blob or a URL.
import { messageOf, PropwireError } from "../base/errors.ts";
import { show } from "../base/text.ts";
import type { RecordingSource } from "../wire/recording/reader.ts";
import type { ReplaySource } from "./types.ts";

/** The bytes of a range, or all of them if the server has no ranges, and the size of the whole. */
async function fetchRange(url: string | URL, range?: string): Promise<[Uint8Array, number]> {
  try {
    const response = await fetch(url, range ? { headers: { range: `bytes=${range}` } } : {});
    const bytes = new Uint8Array(await response.arrayBuffer()), { ok, status, headers } = response;
    if (!ok) throw new Error(`status ${status}`);
    return [bytes, status === 206 ? Number(headers.get("content-range")?.split("/")[1]) : -1];
  } catch (error) {
    throw new PropwireError("unreachable", `Cannot fetch ${url}: ${messageOf(error)}`);
  }
}

export async function sourceOf(given: ReplaySource): Promise<RecordingSource> {
  if (typeof given === "string" || given instanceof URL) {
    const url = given, [first, size] = await fetchRange(url, "0-0");
    if (size > 0) {
      return {
        size,
        async read(from, to) {
          const [bytes, size] = await fetchRange(url, `${from}-${to - 1}`);
          return size < 0 ? bytes.subarray(from, to) : bytes;
        },
      };
    }
    // Another origin's server may send ranges, and not let a page see the size.
    given = size < 0 ? first : (await fetchRange(url))[0];
  }
  if (given instanceof Blob) {
    const blob = given;
    return {
      size: blob.size,
      read: async (from, to) => new Uint8Array(await blob.slice(from, to).arrayBuffer()),
    };
  }
  const bytes = given instanceof ArrayBuffer ? new Uint8Array(given) : given;
  if (!ArrayBuffer.isView(bytes)) {
    throw new TypeError(`replay expected bytes, a Blob or a URL, received ${show(given)}`);
  }
  return { size: bytes.length, read: (from, to) => bytes.subarray(from, to) };
}
