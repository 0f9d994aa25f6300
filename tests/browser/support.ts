import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Browser, chromium, type Page } from "npm:playwright-core@1.66.1";

export type { Browser, Page };

const NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome"];

function findChromium(): string {
  const chosen = Deno.env.get("PROPWIRE_CHROMIUM");
  const folders = Deno.env.get("PATH")?.split(delimiter) ?? [];
  const onPath = NAMES.flatMap((name) => folders.map((folder) => join(folder, name)));
  const found = (chosen ? [chosen] : onPath).find((path) => existsSync(path));
  if (found !== undefined) return found;
  throw new Error(
    `Cannot find Chromium ${chosen ? `at ${chosen}` : "on PATH"}: install it ` +
      "(`apt-get install chromium`), or set PROPWIRE_CHROMIUM to the path of Chromium or Chrome",
  );
}

/** Starts headless Chromium with further flags. Use it with `await using`. */
export function launch(...args: string[]): Promise<Browser> {
  return chromium.launch({ executablePath: findChromium(), args });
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
