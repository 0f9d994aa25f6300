// The controls of a playback: play and pause, the speed, and a slider for the position.
import type { Playback } from "../../viewer/types.ts";
import { byId, setAttribute, setText } from "./dom.ts";

/** How far an arrow key moves the slider, in ms. With Shift it is a tenth of that. */
const STRIDE = 1000;
const ARROWS: Record<string, number> = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };

const calendar = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "medium" });

/** As 1:05.2, or 2:01:05.2 from an hour on. */
function formatPosition(ms: number): string {
  const hours = Math.floor(ms / 3_600_000), rest = new Date(ms % 3_600_000).toISOString();
  return hours > 0 ? `${hours}:${rest.slice(14, 21)}` : rest.slice(14, 21).replace(/^0/, "");
}

export class Timeline {
  readonly #slider = byId<HTMLInputElement>("position");
  readonly #speed = byId<HTMLSelectElement>("speed");
  readonly #playback: Playback;
  /** Where the user has put the slider, until the playback is there. */
  #wanted: number | undefined;
  /** Whether the slider is being dragged, and if so whether to play on afterwards. */
  #drag: { readonly playing: boolean } | undefined;

  constructor(playback: Playback) {
    const slider = this.#slider;
    this.#playback = playback;
    playback.on("error", (error) => this.report(error));
    slider.max = `${playback.duration}`;
    slider.addEventListener("input", () => this.#seek(slider.valueAsNumber));
    slider.addEventListener("pointerdown", () => {
      this.#drag = { playing: playback.playing };
      playback.pause();
    });
    for (const type of ["pointerup", "pointercancel"]) {
      document.addEventListener(type, () => {
        if (this.#drag?.playing) this.#play();
        this.#drag = undefined;
      });
    }
    slider.addEventListener("keydown", (event) => {
      if (!Object.hasOwn(ARROWS, event.key)) return;
      event.preventDefault();
      const stride = ARROWS[event.key] * (event.shiftKey ? STRIDE / 10 : STRIDE);
      this.#seek(Math.max(0, Math.min(this.#position + stride, playback.duration)));
    });
    this.#speed.addEventListener("change", () => playback.playing && this.#play());
    byId("play").addEventListener("click", () => this.#toggle());
    document.addEventListener("keydown", (event) => {
      if (event.key !== " " || (event.target as Element).closest("#search, button, select")) return;
      event.preventDefault();
      this.#toggle();
    });
  }

  get #position(): number {
    return this.#wanted ?? this.#playback.position;
  }

  /** Shows a failure until the next seek that works. */
  report(error: unknown): void {
    setText(byId("replay-error"), (error as Error).message);
  }

  #play(): void {
    try {
      this.#playback.play(Number(this.#speed.value));
    } catch (error) {
      this.report(error);
    }
  }

  async #toggle(): Promise<void> {
    if (this.#playback.playing) return this.#playback.pause();
    if (this.#position >= this.#playback.duration) await this.#seek(0);
    this.#play();
  }

  async #seek(position: number): Promise<void> {
    try {
      await this.#playback.seek(this.#wanted = position);
      setText(byId("replay-error"), "");
    } catch (error) {
      this.report(error);
    }
    if (this.#wanted === position) this.#wanted = undefined;
  }

  draw(): void {
    const { playing, duration, startedAt } = this.#playback, position = this.#position;
    if (this.#drag === undefined) this.#slider.valueAsNumber = position;
    setAttribute(this.#slider, "aria-valuetext", formatPosition(position));
    setText(byId("play"), playing ? "Pause" : "Play");
    setText(byId("elapsed"), `${formatPosition(position)} / ${formatPosition(duration)}`);
    setText(byId("date"), calendar.format(startedAt + position));
    setText(byId("status"), playing ? "Playing" : "Paused");
    setAttribute(document.body, "data-state", playing ? "live" : "paused");
  }
}
