// The three browser engines behind one small interface, for the paths on which they differ.
import puppeteer, { type LaunchOptions } from "npm:puppeteer-core@24.43.1";
import { findChromium, findProgram, LOOPBACK_ONLY } from "./support.ts";
import { launchWebKit } from "./webkit.ts";
import type { Driver } from "./driver.ts";

export type { Driver, Tab } from "./driver.ts";

/** No updates, telemetry or other background networking, and no name resolves. */
const QUIET_FIREFOX = {
  "network.dns.disabled": true,
  "network.proxy.type": 0,
  "network.trr.mode": 5,
  "network.captive-portal-service.enabled": false,
  "network.connectivity-service.enabled": false,
  "app.update.disabledForTesting": true,
  "app.normandy.enabled": false,
  "extensions.update.enabled": false,
  "extensions.systemAddon.update.enabled": false,
  "media.gmp-manager.updateEnabled": false,
  "browser.region.update.enabled": false,
  "browser.safebrowsing.malware.enabled": false,
  "browser.safebrowsing.phishing.enabled": false,
  "datareporting.healthreport.uploadEnabled": false,
  "datareporting.policy.dataSubmissionEnabled": false,
  "toolkit.telemetry.enabled": false,
  "dom.push.connection.enabled": false,
};

/**
 * Firefox ends a site's process with its last tab, and on a busy machine the tab's beacons may be
 * lost with it. This keeps the process for a while, so that a test sees what the page has sent.
 */
const LINGERING_FIREFOX = { "dom.ipc.processReuse.unusedGraceMs": 30_000 };

async function launchPuppet(options: LaunchOptions): Promise<Driver> {
  const browser = await puppeteer.launch(options);
  return {
    async open(url) {
      // A window of its own, since a tab in the background gets no frames.
      const context = await browser.createBrowserContext();
      const page = await context.newPage({ type: "window" }), errors: string[] = [];
      page.on("pageerror", (error) => void errors.push(String(error)));
      await page.goto(url);
      return {
        evaluate: (code) => page.evaluate(code) as Promise<never>,
        reload: async () => void await page.reload(),
        point: (x, y) => page.mouse.move(x, y),
        errors: () => Promise.resolve(errors),
        close: () => page.close(),
      };
    },
    [Symbol.asyncDispose]: () => browser.close(),
  };
}

/** Each starts its browser. Use it with `await using`. */
export const ENGINES: Record<string, () => Promise<Driver>> = {
  Chromium: () =>
    launchPuppet({ executablePath: findChromium(), args: [...LOOPBACK_ONLY, "--no-sandbox"] }),
  Firefox: () =>
    launchPuppet({
      browser: "firefox",
      executablePath: findProgram("firefox-esr", "firefox-esr", "firefox"),
      extraPrefsFirefox: { ...QUIET_FIREFOX, ...LINGERING_FIREFOX },
    }),
  WebKit: launchWebKit,
};
