import { cpus } from "node:os";
import type { Figure, Figures } from "./measure.ts";
import { HEADLINES, PLAYER_ROWS, type Row, ROWS, TABLES } from "./rows.ts";

/** A number to three digits, or to the unit if it has more. */
export function digits(value: number): string {
  return (value >= 100 ? Math.round(value) : Number(value.toPrecision(3))).toLocaleString("en-US");
}

function amount(value: number, unit: string): string {
  return `${digits(value)} ${unit}`.trim();
}

/** The number that a row's targets are about. */
function score({ scale }: Row, { ours, peer = NaN }: Figure): number {
  return scale === "faster" ? peer / ours : scale === "share" ? ours / peer : ours;
}

function meets(row: Row, figure: Figure, target: number): boolean {
  const reached = score(row, figure);
  return row.scale === "faster" || row.scale === "least" ? reached >= target : reached <= target;
}

function inWords({ scale, unit }: Row, value: number): string {
  if (scale === "faster") return `${digits(value)}×`;
  return scale === "share" ? `${digits(value * 100)}%` : amount(value, unit);
}

function target(row: Row, figure: Figure, value: number | undefined): string {
  if (value === undefined) return "";
  return `${inWords(row, value)}: ${meets(row, figure, value) ? "met" : "missed"}`;
}

function ratio(row: Row, { ours, peer }: Figure): string {
  if (peer === undefined) return "";
  const versus = [...TABLES.server, ...TABLES.peers, ...TABLES.more, ...TABLES.ratios].includes(
    row,
  );
  const loses = versus && peer < ours ? ", peer wins" : "";
  if (row.scale !== "faster") return `${digits(ours / peer * 100)}%${loses}`;
  if (digits(Math.max(ours / peer, peer / ours)) === digits(1)) return "level";
  return ours <= peer ? `${digits(peer / ours)}× faster` : `${digits(ours / peer)}× slower${loses}`;
}

/** The measured ones of `rows`, with their names and targets: the benchmark's own output. */
export function fullTable(rows: readonly Row[], figures: Figures): string {
  const head = ["Row", "Workload", "propwire", "Compared with", "Ratio", "Must reach", "Goal"];
  return markdown(
    head,
    rows.filter(({ name }) => name in figures).map((row) => {
      const figure = figures[row.name];
      const targets = [row.must, row.goal].map((value) => target(row, figure, value));
      return [`\`${row.name}\``, ...results(row, figure), ...targets];
    }),
  );
}

/** The results alone, for the docs. */
export function table(rows: readonly Row[], figures: Figures): string {
  const head = ["Workload", "propwire", "Compared with", "Ratio"];
  const cells = (row: Row, figure: Figure) =>
    rows === TABLES.ratios ? [row.title, "", row.peer, ratio(row, figure)] : results(row, figure);
  return markdown(head, rows.map((row) => cells(row, figures[row.name])));
}

/** The README's table, whose rows are all beside Colyseus. */
export function headlines(figures: Figures): string {
  const body = Object.entries(HEADLINES).map(([name, title]) => {
    const row = ROWS.find((row) => row.name === name)!, figure = figures[name];
    return [
      title,
      amount(figure.ours, row.unit),
      amount(figure.peer!, row.unit),
      ratio(row, figure),
    ];
  });
  return markdown(["Workload", "propwire", "Colyseus", "Ratio"], body);
}

/** The README's table of how many players' CPU time makes one core. */
export function players(figures: Figures): string {
  const body = PLAYER_ROWS.map((name) => {
    const row = ROWS.find((row) => row.name === name)!, { ours, peer } = figures[name];
    const [many, fewer] = [ours, peer!].map((time) => digits(Math.round(1e5 / time) * 10));
    return [row.title, many, `${fewer} (${row.peer})`, `${digits(peer! / ours)}×`];
  });
  return markdown(["propwire on", "Players on one core", "Compared with", "Ratio"], body);
}

function results(row: Row, figure: Figure): string[] {
  const peer = figure.peer === undefined ? "" : `${amount(figure.peer, row.unit)} (${row.peer})`;
  return [row.title, amount(figure.ours, row.unit), peer, ratio(row, figure)];
}

/** A Markdown table, without the columns that would be empty. */
function markdown(head: string[], body: string[][]): string {
  if (body.length === 0) return "";
  const used = head.map((_, i) => body.some((cells) => cells[i] !== ""));
  const lines = [head, ...body].map((cells) => cells.filter((_, i) => used[i]));
  const widths = lines[0].map((_, i) => Math.max(...lines.map((cells) => cells[i].length)));
  lines.splice(1, 0, widths.map((width) => "-".repeat(width)));
  return lines.map((cells) => `| ${cells.map((cell, i) => cell.padEnd(widths[i])).join(" | ")} |`)
    .join("\n");
}

/** The rows that miss what they must reach. */
export function misses(rows: readonly Row[], figures: Figures): Row[] {
  return rows.filter((row) =>
    row.name in figures && row.must !== undefined && !meets(row, figures[row.name], row.must)
  );
}

export function machine(): string {
  const cores = cpus();
  const { build: { os, arch }, version } = Deno;
  return `Measured on ${cores.length} cores (${cores[0].model.trim()}), ${os} ${arch}, ` +
    `Deno ${version.deno}.`;
}

/** `page` with other text between the comments `<!-- bench:NAME -->` and `<!-- /bench -->`. */
export function fill(page: string, name: string, text: string): string {
  const marker = `<!-- bench:${name} -->`;
  const start = page.indexOf(marker);
  const end = page.indexOf("<!-- /bench -->", start);
  if (start < 0 || end < 0) throw new Error(`The page has no ${marker} … <!-- /bench -->`);
  return `${page.slice(0, start)}${marker}\n\n${text}\n\n${page.slice(end)}`;
}
