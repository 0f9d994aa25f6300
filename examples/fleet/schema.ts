// What the server, the feeder and the page share.
import { defineSchema, t } from "@propwire/propwire/browser";

export const COMPANIES = ["acme", "zeta"] as const;

/** The map, in degrees of longitude and latitude. */
export const REGION = { x: 6, y: 48, width: 6, height: 4 };

// A hundred-thousandth of a degree is about a metre.
const place = t.vec2({ step: 0.00001 });
const degrees = t.float64({ min: -360, max: 360 }), span = t.float64({ min: 0, max: 360 });

export const schema = defineSchema({
  properties: {
    company: t.enum(COMPANIES),
    pos: place,
    heading: t.int({ min: 0, max: 359 }),
    driver: t.string({ audience: { role: "manager" } }),
    // An alarm has no `pos`, so it is in no cell: it never lags, and shows outside the viewport too.
    alarm: t.string(),
    at: place,
  },
  events: { look: t.record({ x: degrees, y: degrees, width: span, height: span }) },
});
