// WebSocket clients on Node, whose own can trust no `ca`, and is missing before Node 22.
import { PropwireError } from "../../base/errors.ts";
import type { Dial } from "../../base/link.ts";
import type { Address } from "../address.ts";
import { codeOf } from "../failures.ts";
import { dialWebSocket } from "./websocket.ts";

type Socket = new (url: string, options: { ca?: string[] }) => WebSocket;

/** The class of the `ws` package, an optional dependency, if that is installed. */
async function loadWs(): Promise<Socket | undefined> {
  const { createRequire } = await import("node:module");
  try {
    // Unlike an import, this is left alone by Deno and by bundlers.
    return createRequire(import.meta.url)("ws");
  } catch (error) {
    // The second comes from a CommonJS bundle, which has no `import.meta.url`.
    if (/^(MODULE_NOT_FOUND|ERR_INVALID_ARG_VALUE)$/.test(codeOf(error))) return undefined;
    throw error;
  }
}

/** Dials with Node's own WebSocket where that will do, and otherwise with the `ws` package. */
export function dialNodeWebSocket(address: Address, ca: string[] | undefined): Dial {
  return async (signal) => {
    const hasOwn = typeof WebSocket !== "undefined";
    if (hasOwn && ca === undefined) return await dialWebSocket(address)(signal);
    const Socket = await loadWs();
    if (Socket !== undefined) {
      return await dialWebSocket(address, (url) => new Socket(url, { ca }))(signal);
    }
    // The authority may be known to Node already, as by NODE_EXTRA_CA_CERTS.
    if (hasOwn) return await dialWebSocket(address)(signal).catch(blameCa);
    throw new PropwireError(
      "unsupported",
      `Cannot connect to ${address.href}: this Node has no WebSocket. Run npm install ws`,
    );
  };
}

function blameCa(cause: unknown): never {
  if (cause instanceof PropwireError) throw cause;
  throw new Error("Node's WebSocket failed, and ignores tls.ca. Run npm install ws", { cause });
}
