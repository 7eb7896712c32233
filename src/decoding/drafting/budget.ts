import type { PassCost, PassTimings } from '../../model/pass-costs.ts';

/** How a pass spends its rows on a draft. A row's worth is the chance that the text reaches it. */
export interface DraftBudget {
  /** The most rows in a pass. */
  rows: number;
  /** A row informs later passes even after a wrong token, so along the likeliest chain the worth falls by no more than this. */
  chainDecay: number;
  /** What a row must be worth: its cost as a share of a token's. */
  minWorth: number;
  /** Without a sketch: how many passes to queue behind each one that is waited for. */
  queued: number;
  /** Without a sketch: the rows of a pass that drafts from masks instead, or 0 where that would be slower. */
  maskRows: number;
}

/** Where rows are nearly free, as on a GPU. */
export const WIDE: DraftBudget = { rows: 64, chainDecay: 0.92, minWorth: 0, queued: 7, maskRows: 64 };

/** A window of 10 s has about this many tokens. */
export const WINDOW_TOKENS = 30;
const WIDTHS = [64, 32, 16, 8, 4];
const MOST_QUEUED = 31;

/** Fitted to read English, where 5 rows give 3 or 4 tokens, and 64 give 7 to 10. */
const tokensFrom = (rows: number): number => 1 + 1.25 * Math.log2(rows);

/** The same for drafts from masks alone, in other languages. */
const tokensFromMasks = (rows: number): number => 1 + 0.25 * Math.log2(rows);

/** The width of draft that gives a token soonest, and the milliseconds that a token then takes. */
export function bestWidth(
  { roundTrip, fixed, perRow }: PassTimings,
  tokens = tokensFrom,
): { rows: number; ms: number } {
  const widths = WIDTHS.map((rows) => ({ rows, ms: (roundTrip + fixed + perRow * rows) / tokens(rows) }));
  return widths.reduce((best, next) => (next.ms < best.ms ? next : best));
}

/** For a GPU that was timed. A longer queue saves round trips, and half of it is wasted at the end of a text. */
export function timedBudget(timings: PassTimings): DraftBudget {
  const { roundTrip, fixed, perRow } = timings;
  const passes = Math.sqrt((2 * WINDOW_TOKENS * roundTrip) / (fixed + perRow)) || 1;
  const queued = Math.min(MOST_QUEUED, Math.ceil(passes) - 1);
  const queuedMs = roundTrip / (1 + queued) + (fixed + perRow) * (1 + queued / 2 / WINDOW_TOKENS);
  const masks = bestWidth(timings, tokensFromMasks);
  return { ...WIDE, rows: bestWidth(timings).rows, queued, maskRows: masks.ms < queuedMs ? masks.rows : 0 };
}

/** A pass of a narrow draft has about this many rows, and gives this many tokens. */
const TYPICAL = { rows: 5, tokens: 3 };
/** Until passes have been timed: two cores of x86, with base. */
const ASSUMED_COST: PassCost = { fixed: 4, perRow: 0.8 };
/** Proposing a row takes time too. */
const LEAST_WORTH = 0.1;

/** Where each row costs, as on a CPU: a row is drafted if it is likely to save more time than it takes. Masks never do. */
export function narrowBudget({ fixed, perRow } = ASSUMED_COST): DraftBudget {
  const perToken = (fixed + perRow * TYPICAL.rows) / TYPICAL.tokens;
  const minWorth = Math.max(LEAST_WORTH, perRow && perRow / perToken);
  return { rows: 32, chainDecay: 0, minWorth, queued: 0, maskRows: 0 };
}
