// The example that opens each guide, run as it stands.
import { assertMatch } from "@std/assert";
import { exampleIn } from "../support/manual.ts";
import { ROOT, runIn } from "./support.ts";

const PRINTS = {
  "values.md": /^{ x: 1.15, y: 0, z: 0 }\n$/,
  "views.md": /^looks like troll\nis at 1 2\n$/,
  "prediction.md": /^2\n2\n$/,
  "physics.md": /^true false\n$/,
  "authority.md": /^Denied: hp\n{ x: 1, y: 2 } 100\n$/,
  "messages.md": /^Welcome\n[1-6]\n$/,
  "interest.md": /^{ bard: {} }\n$/,
  "live-displays.md": /^\[ "van" \]\n$/,
  "narrow-links.md": /^true\n$/,
  "spectators.md": /^{ ball: { x: 0 } }\n$/,
  "frameworks.md": /^undefined\n10\n$/,
  "matches.md": /^true\n2\n$/,
  "together.md": /^cave \[ "town gem" \]\nann: hello\n{ ann: 1 }\n$/,
  "connections.md": /^Ann joined\nAnn left\n$/,
};

for (const [page, output] of Object.entries(PRINTS)) {
  Deno.test(`the first example of docs/${page} prints what it says`, async () => {
    const code = exampleIn(page, "import");
    assertMatch(await runIn(ROOT, Deno.execPath(), "eval", "--ext=ts", code), output);
  });
}
