// How far ahead a client must run for its actions to be in time. It is measured where they arrive, so
// it takes in the link, its jitter, the client's frames, and any error of the client's clock.

/** Arrivals are grouped in spells of this many ms, of which so many are remembered. */
const SPELL = 250;
const SPELLS = 12;
/** With fewer, nothing is known yet. */
const FEWEST_SPELLS = 3;
/** The margin for what has not been seen yet: some ms, and a share of the jitter. */
const LEAST_MARGIN = 4;
const JITTER_SHARE = 0.25;
/** A claim may be anything, and the result has to fit a frame. */
const LONGEST = 60_000;

export class LeadGauge {
  /** In ms. */
  lead: number | undefined;
  readonly #spells: { quickest: number; slowest: number }[] = [];
  #spellEnds = -Infinity;

  /** An action that claims to be from `sentAt` has arrived at `date`. */
  arrived(sentAt: number, date: number): void {
    const took = Math.max(-LONGEST, Math.min(date - sentAt, LONGEST)), spells = this.#spells;
    if (date >= this.#spellEnds) {
      this.#spellEnds = date + SPELL;
      if (spells.push({ quickest: took, slowest: took }) > SPELLS) spells.shift();
    } else {
      const spell = spells.at(-1)!;
      spell.quickest = Math.min(spell.quickest, took);
      if (took <= spell.slowest) return;
      spell.slowest = took;
    }
    if (spells.length < FEWEST_SPELLS) return;
    // What a stall has held up arrives in one spell, so the worst is left out.
    const slow = spells.map(({ slowest }) => slowest).sort((a, b) => b - a)[1];
    const jitter = slow - Math.min(...spells.map(({ quickest }) => quickest));
    this.lead = slow + LEAST_MARGIN + JITTER_SHARE * jitter;
  }
}
