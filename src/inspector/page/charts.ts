// The charts of tick time and of bytes by key.
import { printable } from "../../base/text.ts";
import { type Sample, SAMPLE_INTERVAL, SAMPLES, type Summary } from "../contract.ts";
import { byId, fillLegend, SERIES, setText } from "./dom.ts";
import { formatBytes, formatTime, roundUp } from "./format.ts";
import { Surface } from "./surface.ts";

/** The width kept for the labels of the scale, in pixels. */
const GUTTER = 62;
/** A young chart is stretched to this many points, and narrows them as more come. */
const LEAST_POINTS = 20;
const LEGEND_LINES = 5;

/** A line, and the area between it and the layer before. */
interface Layer {
  readonly colour: string;
  readonly values: readonly number[];
  readonly opacity: number;
}

function plot(
  surface: Surface,
  layers: readonly Layer[],
  least: number,
  label: (value: number) => string,
): void {
  const pen = surface.begin();
  const count = layers[0]?.values.length ?? 0;
  const points = Math.min(SAMPLES, Math.max(LEAST_POINTS, count));
  const highest = Math.max(least, ...layers.flatMap(({ values }) => values));
  const unit = roundUp(highest / 5);
  const most = Math.ceil(highest / unit) * unit;
  const width = surface.width - GUTTER, floor = surface.height - 5;
  const x = (index: number) => width - (count - 1 - index) * width / (points - 1);
  const y = (value: number) => floor - value / most * (floor - 6);
  for (const value of [0, most / 2, most]) {
    pen.fillStyle = surface.colour("grid");
    pen.fillRect(0, Math.round(y(value)), width, 1);
    pen.fillStyle = surface.colour("faint");
    pen.fillText(value === 0 ? "0" : label(value), width + 6, y(value) + 4);
  }
  pen.lineWidth = 1.5;
  pen.lineJoin = "round";
  for (const [at, { colour, values, opacity }] of [...layers.entries()].reverse()) {
    const line = new Path2D();
    values.forEach((value, index) => line.lineTo(x(index), y(value)));
    const area = new Path2D(line);
    for (let index = count - 1; index >= 0; index--) {
      area.lineTo(x(index), y(layers[at - 1]?.values[index] ?? 0));
    }
    pen.fillStyle = pen.strokeStyle = surface.colour(colour);
    pen.globalAlpha = opacity * 0.25;
    pen.fill(area);
    pen.globalAlpha = opacity;
    pen.stroke(line);
  }
}

export class Charts {
  readonly #ticks = new Surface("tick-chart", () => this.#drawTicks());
  readonly #bytes = new Surface("bytes-chart", () => this.#drawBytes());
  #samples: readonly Sample[] = [];
  /** The key that has each colour. A key keeps its colour while it is among the busiest. */
  #keys: (string | undefined)[] = [];

  update(samples: readonly Sample[], { tickRate, waitingEvents }: Summary): void {
    const last = samples.at(-1);
    if (last !== undefined && last === this.#samples.at(-1)) return;
    this.#samples = samples;
    const seconds = Math.round(samples.length * SAMPLE_INTERVAL / 1000);
    const worst = Math.max(0, ...samples.map(({ worstTick }) => worstTick));
    const budget = `${tickRate} a second, ${formatTime(1000 / tickRate)} each`;
    const waiting = waitingEvents > 0 ? `; remote events waiting: ${waitingEvents}` : "";
    setText(byId("tick-note"), (tickRate > 0 ? budget : "only on flush") + waiting);
    setText(byId("tick-now"), last ? formatTime(last.meanTick) : "–");
    setText(byId("tick-worst"), last ? `worst in ${seconds} s: ${formatTime(worst)}` : "");
    setText(byId("sent-now"), last ? `${formatBytes(last.sent)}/s` : "–");
    const received = last ? `sent in all, ${formatBytes(last.received)}/s received` : "";
    setText(byId("received-now"), received);
    this.#drawTicks();
    this.#drawBytes();
  }

  #drawTicks(): void {
    const layers = [
      { colour: "series-0", values: this.#samples.map(({ meanTick }) => meanTick), opacity: 1 },
      { colour: "series-0", values: this.#samples.map(({ worstTick }) => worstTick), opacity: 0.3 },
    ];
    plot(this.#ticks, layers, 0.2, (ms) => `${Number(ms.toPrecision(3))} ms`);
  }

  #drawBytes(): void {
    const totals = new Map<string, number>();
    for (const [key, rate] of this.#samples.flatMap(({ byKey }) => byKey)) {
      totals.set(key, (totals.get(key) ?? 0) + rate);
    }
    const busiest = [...totals.keys()].sort((a, b) => totals.get(b)! - totals.get(a)!);
    const named = busiest.slice(0, busiest.length > LEGEND_LINES ? LEGEND_LINES - 1 : undefined);
    this.#keys = this.#keys.map((key) => named.includes(key!) ? key : undefined);
    for (const key of named.filter((key) => !this.#keys.includes(key))) {
      this.#keys[[...this.#keys, undefined].indexOf(undefined)] = key;
    }
    const groups = named.map((key) => ({
      series: this.#keys.indexOf(key),
      label: key,
      keys: [key],
    }));
    const rest = busiest.slice(named.length);
    if (rest.length > 0) groups.push({ series: SERIES - 1, label: "other keys", keys: rest });

    const rateOf = ({ byKey }: Sample, keys: string[]) =>
      byKey.reduce((sum, [key, rate]) => keys.includes(key) ? sum + rate : sum, 0);
    let values = this.#samples.map(() => 0);
    const layers = groups.map(({ series, keys }) => {
      values = values.map((below, index) => below + rateOf(this.#samples[index], keys));
      return { colour: `series-${series}`, values, opacity: 1 };
    });
    plot(this.#bytes, layers, 100, (bytes) => `${formatBytes(bytes)}/s`);
    fillLegend(
      "bytes-legend",
      groups.map(({ series, label, keys }) => {
        return [series, printable(label), `${formatBytes(rateOf(this.#samples.at(-1)!, keys))}/s`];
      }),
    );
  }
}
