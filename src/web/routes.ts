// The HTTP routes: decides who may ask, and who answers.
import { printable, show } from "../base/text.ts";
import type { Sibling, SiteHost } from "../server/site.ts";
import { takeBeacon } from "./beacon.ts";
import type { Exchange } from "./exchange.ts";
import type { Files } from "./files.ts";
import { checkLocal, Guard, type Port } from "./guard.ts";
import { metrics } from "./metrics.ts";
import { baseOf, type WebOptions } from "./options.ts";
import { Proxies } from "./proxies.ts";
import { relayed } from "./relayed.ts";
import { plain, redirect } from "./responses.ts";
import { clientScript } from "./script.ts";
import { MALFORMED, type Visit } from "./visit.ts";

const INSPECTOR = "/inspector/";
const FIXED = ["/healthz", "/propwire.js", "/metrics"];
const PROBED = { "access-control-allow-origin": "*", "cache-control": "no-store" };

type Host = Pick<SiteHost, "settings" | "stats" | "problem" | "accept">;

/** What a server has to show besides its fixed routes. */
export interface Content {
  readonly files: Files | undefined;
  readonly inspector:
    | Pick<Sibling, "accept"> & { page(path: string): Response | undefined }
    | undefined;
}

/** Decides who may ask on one port, and who answers. */
export class Routes {
  readonly #host: Host;
  readonly #options: WebOptions;
  readonly #content: Content;
  readonly #guard: Guard;
  readonly #proxies: Proxies;
  readonly #scheme: string;

  constructor(host: Host, options: WebOptions, content: Content, port: Port) {
    this.#host = host;
    this.#options = options;
    this.#content = content;
    this.#guard = new Guard(options, port);
    this.#proxies = new Proxies(options.proxies);
    this.#scheme = port.tls ? "https" : "http";
  }

  /** The address of the client that made a request. */
  addressOf({ peer, headers }: Visit): string {
    return this.#proxies.clientOf(peer, headers);
  }

  /** Why a request is refused, if it is. It is logged, since a browser hides it from a script. */
  refusal(visit: Visit, toInspector: boolean): string | undefined {
    const { headers, peer } = visit;
    const open = toInspector && this.#options.inspector === "open";
    const why = this.#guard.checkHost(headers) ?? this.#guard.checkOrigin(headers) ??
      (open ? checkLocal(peer, headers) : undefined);
    if (why !== undefined) {
      this.#host.settings.logger.warn?.(`refused ${printable(this.addressOf(visit))} (${why})`);
    }
    return why;
  }

  /** Whether a route, a file or `fetch` is there for a request. */
  async has(method: string, { target }: Visit): Promise<boolean> {
    if (this.#options.fetch !== undefined || errandOf(method, target)) return true;
    const { pathname } = new URL(`http://localhost${target}`);
    return reads(method) &&
      (FIXED.includes(pathname) || this.#toInspector(pathname) ||
        !!await this.#content.files?.has(pathname));
  }

  /** Answers a request. A malformed one has no `visit`. */
  async respond(visit: Visit | undefined, exchange: Exchange): Promise<Response> {
    const head = visit && this.#head(visit, exchange);
    if (visit === undefined || head === undefined) return plain(400, MALFORMED);
    const { files, inspector } = this.#content;
    const { pathname, search } = new URL(head.url);
    const reading = reads(head.method);
    const errand = errandOf(head.method, visit.target);
    if (errand === "leave") return await this.#leave(visit, exchange, pathname);
    // These give nothing away, and orchestrators ask under names of their own.
    if (errand === "probe") return new Response(null, { status: 204, headers: PROBED });
    if (reading && pathname === "/healthz") return this.#health();
    if (reading && pathname === "/propwire.js") return clientScript(head);
    const toInspector = this.#toInspector(pathname);
    if (!toInspector && pathname !== "/metrics" && this.#guard.onlyFetches(visit.headers)) {
      return (await this.#fetch(head, visit, exchange))!;
    }
    const why = this.refusal(visit, toInspector);
    if (why !== undefined) return plain(403, why);
    if (reading && !visit.target.startsWith("/")) {
      // Without the slash, a page's relative URLs would lead out of the base.
      return redirect(`./${baseOf(this.#options).split("/").pop()}/${search}`);
    }
    if (reading && pathname === "/metrics") return metrics(this.#host.stats());
    if (reading && toInspector) {
      if (!pathname.startsWith(INSPECTOR)) return redirect(`.${INSPECTOR}`);
      return inspector!.page(pathname.slice(INSPECTOR.length)) ?? plain(404, "Not found");
    }
    const file = reading ? await files?.answer(head) : undefined;
    if (file !== undefined) return file;
    const answer = await this.#fetch(head, visit, exchange);
    if (reading && pathname === "/" && inspector && (answer?.status ?? 404) === 404) {
      await answer?.body?.cancel();
      return redirect(`.${INSPECTOR}`);
    }
    if (answer !== undefined) return answer;
    if (!reading) return plain(405, "This server takes only GET and HEAD", { allow: "GET, HEAD" });
    if (pathname !== "/") return plain(404, "Not found");
    const script = `${baseOf(this.#options)}/propwire.js`;
    return plain(200, `This is a propwire server. A page gets its client from ${script}.`);
  }

  /** The secret is its only check of who asks: a page's referrer policy can hide the `Origin`. */
  async #leave(visit: Visit, exchange: Exchange, pathname: string): Promise<Response> {
    const why = this.#guard.checkHost(visit.headers);
    if (why !== undefined) return plain(403, why);
    const peer = { address: this.addressOf(visit), platform: this.#host.settings.platform };
    const server = toInspectorLink(pathname) && this.#content.inspector || this.#host;
    return await takeBeacon(visit, exchange, peer, (link) => server.accept(link));
  }

  #toInspector(pathname: string): boolean {
    return this.#content.inspector !== undefined && `${pathname}/`.startsWith(INSPECTOR);
  }

  /** The request without its body. `undefined` if no `Request` can stand for it. */
  #head({ target, headers }: Visit, { method, signal }: Exchange): Request | undefined {
    const pairs = Object.entries(headers).filter(([name]) => !name.startsWith(":"));
    try {
      return new Request(`${this.#scheme}://${headers.host}${target}`, {
        method,
        headers: pairs.map(([name, value]): [string, string] => [name, `${value}`]),
        signal,
      });
    } catch {
      return undefined;
    }
  }

  #health(): Response {
    const problem = this.#host.problem();
    return problem === undefined ? plain(200, "ok") : plain(503, problem);
  }

  async #fetch(head: Request, visit: Visit, exchange: Exchange): Promise<Response | undefined> {
    const { fetch } = this.#options;
    if (fetch === undefined) return undefined;
    const body = await exchange.body();
    if (body instanceof Response) return body;
    const bodiless = body.length === 0 || reads(head.method);
    const request = bodiless ? head : new Request(head, { body: body as BodyInit });
    const response = await fetch(request, { address: this.addressOf(visit) });
    if (response instanceof Response && !response.bodyUsed && response.status >= 200) {
      return await relayed(response, exchange.signal);
    }
    throw new TypeError(`web expected fetch to return a new Response, received ${show(response)}`);
  }
}

/** Whether a WebSocket's target leads to the inspector. Every other leads to the rooms. */
export function toInspectorLink(target: string): boolean {
  return /^\/inspector\/ws([/?]|$)/.test(target);
}

/** What a page's client asks at its room's URL, if this request is that. */
function errandOf(method: string, target: string): "probe" | "leave" | undefined {
  const errand = method === "POST" ? "leave" : "probe";
  return /[?&]propwire=(\w+)$/.exec(target)?.[1] === errand ? errand : undefined;
}

function reads(method: string): boolean {
  return method === "GET" || method === "HEAD";
}
