import { type Web, web } from "@propwire/propwire/web";

/** The page, and planck out of its npm package, so that no other site is needed. */
export const site: Web = web({
  static: new URL("public/", import.meta.url),
  async fetch({ url }) {
    if (new URL(url).pathname !== "/planck.js") return new Response("Not found", { status: 404 });
    const planck = await Deno.readFile(new URL(import.meta.resolve("npm:planck@1.5.0")));
    return new Response(planck, { headers: { "content-type": "text/javascript" } });
  },
});
