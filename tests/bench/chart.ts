import type { Figures } from "./measure.ts";
import { digits } from "./report.ts";
import type { Row } from "./rows.ts";

const WIDTH = 820;
const TOP = 56;
const ROW_HEIGHT = 42;
const BARS_LEFT = 320;
const BARS_WIDTH = 330;

const STYLE = `
  text { font: 13px system-ui, sans-serif; fill: #1f2328 }
  .title { font-size: 15px; font-weight: 600 }
  .note { font-size: 12px; fill: #59636e }
  .paper { fill: #fff }
  .ours { fill: #0969da }
  .peer { fill: #afb8c1 }
  @media (prefers-color-scheme: dark) {
    text { fill: #f0f6fc }
    .note { fill: #9198a1 }
    .paper { fill: #0d1117 }
    .ours { fill: #4493f8 }
    .peer { fill: #59636e }
  }`;

function bar(kind: string, y: number, share: number, label: string): string {
  const width = Math.max(share * BARS_WIDTH, 1);
  return `<rect class="${kind}" x="${BARS_LEFT}" y="${y}" width="${
    width.toFixed(1)
  }" height="14"/>` +
    `<text class="note" x="${Math.round(BARS_LEFT + width + 6)}" y="${y + 11}">${label}</text>`;
}

/** An SVG with two bars for each row, each pair on a scale of its own. */
export function chart(rows: readonly Row[], figures: Figures): string {
  const title = "propwire beside its peers: shorter is better";
  const height = TOP + rows.length * ROW_HEIGHT + 4;
  const pairs = rows.map((row, i) => {
    const { ours, peer = 0 } = figures[row.name];
    const [y, longest] = [TOP + i * ROW_HEIGHT, Math.max(ours, peer)];
    return [
      `<text x="${BARS_LEFT - 12}" y="${y + 19}" text-anchor="end">${row.title}</text>`,
      bar("ours", y, ours / longest, `${digits(ours)} ${row.unit} propwire`),
      bar("peer", y + 16, peer / longest, `${digits(peer)} ${row.unit} ${row.peer}`),
    ].join("\n");
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" role="img">`,
    `<title>${title}</title>`,
    `<style>${STYLE}\n</style>`,
    `<rect class="paper" width="${WIDTH}" height="${height}"/>`,
    `<text class="title" x="${WIDTH / 2}" y="30" text-anchor="middle">${title}</text>`,
    ...pairs,
    "</svg>\n",
  ].join("\n");
}
