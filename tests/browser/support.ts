import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Browser, chromium, type Page } from "npm:playwright-core@1.66.1";

export type { Browser, Page };

const NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome"];

/** No name resolves, so nothing leaves this machine. Those under `.test` stand for other sites. */
export const LOOPBACK_ONLY: string[] = [
  "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
  "--no-proxy-server",
  "--disable-background-networking",
  "--disable-component-update",
  "--no-pings",
];

/** The first of these programs that is on the `PATH`. Debian has it in `debianPackage`. */
export function findProgram(debianPackage: string, ...names: string[]): string {
  const folders = Deno.env.get("PATH")?.split(delimiter) ?? [];
  const found = names.flatMap((name) => folders.map((folder) => join(folder, name)))
    .find((path) => existsSync(path));
  if (found !== undefined) return found;
  throw new Error(`Cannot find ${names[0]} on PATH: run \`apt-get install ${debianPackage}\``);
}

export function findChromium(): string {
  return Deno.env.get("PROPWIRE_CHROMIUM") || findProgram("chromium", ...NAMES);
}

/** Starts headless Chromium with further flags. Use it with `await using`. */
export function launch(...args: string[]): Promise<Browser> {
  return chromium.launch({ executablePath: findChromium(), args: [...LOOPBACK_ONLY, ...args] });
}

/** Opens `url` in a new page. `errors` collects what its scripts throw and do not catch. */
export async function visit(
  browser: Browser,
  url: string,
): Promise<{ page: Page; errors: Error[] }> {
  const page = await browser.newPage();
  const errors: Error[] = [];
  page.on("pageerror", (error) => errors.push(error));
  await page.goto(url);
  return { page, errors };
}
