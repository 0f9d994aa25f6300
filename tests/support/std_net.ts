// Stands in for @std/net where JSR cannot be reached. `deno task test:jsr` uses the real package.

/** A TCP port that is free right now: `preferredPort` if it is, otherwise any. */
export function getAvailablePort(options?: { preferredPort?: number }): number {
  try {
    using listener = Deno.listen({ hostname: "127.0.0.1", port: options?.preferredPort ?? 0 });
    return listener.addr.port;
  } catch (error) {
    if (options?.preferredPort && error instanceof Deno.errors.AddrInUse) return getAvailablePort();
    throw error;
  }
}
