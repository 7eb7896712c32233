/** Enough to outvote a busy spell, and few enough to follow a change of window length or of load. */
const PASSES_KEPT = 64;
const FEWEST_PAIRS = 30;

const median = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1];

/** A pass takes `fixed + perRow × rows` milliseconds. */
export interface PassCost {
  fixed: number;
  perRow: number;
}

/** The same, with the wait for a pass's result apart from its work. */
export interface PassTimings extends PassCost {
  roundTrip: number;
}

/** What decoder passes have lately cost on this device. */
export class PassCosts {
  readonly #passes: { rows: number; ms: number }[] = [];

  record(rows: number, ms: number): void {
    if (this.#passes.push({ rows, ms }) > PASSES_KEPT) this.#passes.shift();
  }

  /** The Theil-Sen line, which a stalled pass does not move. There is none until passes have had several widths. */
  estimate(): PassCost | undefined {
    const passes = this.#passes;
    const slopes = passes.flatMap((wide) =>
      passes.filter(({ rows }) => rows < wide.rows).map(({ rows, ms }) => (wide.ms - ms) / (wide.rows - rows)),
    );
    if (slopes.length < FEWEST_PAIRS) return undefined;
    const perRow = Math.max(0, median(slopes));
    return { fixed: Math.max(0, median(passes.map(({ rows, ms }) => ms - perRow * rows))), perRow };
  }
}
