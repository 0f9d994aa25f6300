// Serves the inspector's bundled page, under a strict content security policy.
import { FILES } from "./generated/inspector.ts";
import { mediaTypeOf } from "./media_types.ts";

// With Trusted Types required and no policy allowed, the browser refuses to parse text as markup.
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join("; ");

/** The page suggests commands as Deno runs them. The flags keep npx from fetching another package. */
function forThisRuntime(text: string): string {
  if (typeof Deno !== "undefined") return text;
  const launcher = "Bun" in globalThis ? "bunx --bun --no-install" : "npx --no";
  return text.replaceAll("deno task ", `${launcher} propwire `);
}

/** The response for one of the page's files, if there is such a file. */
export function pageFile(path: string): Response | undefined {
  const name = path || "index.html";
  if (!Object.hasOwn(FILES, name)) return undefined;
  return new Response(forThisRuntime(FILES[name]), {
    headers: {
      "content-type": mediaTypeOf(name),
      "content-security-policy": POLICY,
      "x-frame-options": "DENY",
      "x-content-type-options": "nosniff",
      "referrer-policy": "same-origin",
      "cache-control": "no-cache",
    },
  });
}
