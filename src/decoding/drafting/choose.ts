// Which drafter a search gets, and how many rows.
import type { Model } from '../../model/model.ts';
import type { PassTimings } from '../../model/pass-costs.ts';
import { MAX_SCORED_ROWS } from '../../ops/ops.ts';
import { MaskDrafter } from '../diffusion/mask-drafter.ts';
import { MODES } from '../modes.ts';
import type { Drafter } from '../search/draft.ts';
import type { WindowRequest } from '../types.ts';
import { type DraftBudget, narrowBudget, timedBudget, WIDE } from './budget.ts';
import type { Sketch } from './sketch.ts';
import { SketchDrafter } from './sketch-drafter.ts';
import type { Sketcher } from './sketcher.ts';
import { SpelledDrafter } from './spelled-drafter.ts';
import { tokenDrafter } from './token-drafter.ts';

/** Each window of a batch leaves room for the rows that open it. */
const OPENING_ROWS = 3;
/** A queue is this deep only where a wait takes several times a pass's work. */
const DEEP_QUEUE = 12;

/** Whether rows are nearly free, as on a GPU. */
export const isWide = ({ minWorth }: DraftBudget): boolean => minWorth === 0;

/** For each of so many windows that share their passes. `gpu` is given where the decoder runs on a real GPU. */
export function budgetFor(model: Model, gpu: PassTimings | undefined, alwaysWide: boolean, lanes = 1): DraftBudget {
  const usual = gpu ? timedBudget(gpu) : alwaysWide ? WIDE : narrowBudget(model.passCosts.estimate());
  const share = lanes > 1 ? Math.floor(MAX_SCORED_ROWS / lanes) - OPENING_ROWS : MAX_SCORED_ROWS;
  const { rows, maskRows } = alwaysWide ? WIDE : usual;
  // A batch's passes take no canvases: its windows share each pass already.
  return { ...usual, rows: Math.min(share, rows), maskRows: lanes > 1 ? 0 : maskRows };
}

/** What a request's drafts can be made from. */
export interface DraftSources {
  budget: DraftBudget;
  sketcher?: Sketcher;
  /** Gets the denoiser ready, and tells whether it can draft without a sketch. */
  knowsAllMasks(): Promise<boolean>;
}

/** The same, for the window that `model` holds. */
export type Drafting = DraftSources & { model: Model; request: WindowRequest };

export interface Drafts {
  sketch?: Sketch;
  drafter?: Drafter;
}

const sketcherFor = ({ sketcher, request }: Drafting, language: string): Sketcher | undefined =>
  language === sketcher?.language && (request.task === 'transcribe' || language === 'en') ? sketcher : undefined;

/** For a window's first pass, where a GPU can draft that itself. The windows of a batch share their waits already. */
export function spelledDrafter(drafting: Drafting, language: string, seconds: number): SpelledDrafter | undefined {
  const { model, request, budget } = drafting;
  const { drafts, refinement } = MODES[request.decoding];
  const sketcher = sketcherFor(drafting, language);
  if (!model.addSketcher || !isWide(budget) || !drafts || refinement || request.earlier) return undefined;
  return sketcher && new SpelledDrafter(sketcher, budget, seconds);
}

/** A sketch if the sketcher covers `language`, and a drafter. */
export async function draftsFor(drafting: Drafting, language: string): Promise<Drafts> {
  const { model, request, budget } = drafting;
  const { decoding, earlier, beams } = request;
  const sketch = await sketcherFor(drafting, language)?.sketch(model);
  if (!MODES[decoding].drafts) return { sketch };
  if (sketch) {
    const rows = earlier ? MAX_SCORED_ROWS - 1 : budget.rows;
    return { sketch, drafter: new SketchDrafter(sketch.proposer(), { ...budget, rows }, earlier) };
  }
  if (!earlier && budget.maskRows > 0 && (await drafting.knowsAllMasks())) {
    return { drafter: new MaskDrafter(budget.maskRows, model.tokens.endOfText) };
  }
  const queued = beams > 1 ? 0 : budget.queued;
  return earlier || queued > 0 ? { drafter: tokenDrafter(earlier ?? [], MAX_SCORED_ROWS - 1, queued) } : {};
}

/**
 * For beams, which without drafts wait for a pass at every token. They draft from a `known` text of the window. Where
 * there is none and waits are long, queued passes find the greedy text in very few.
 */
export async function beamDrafter(
  { budget, request }: Drafting,
  { sketch, drafter }: Drafts,
  known: readonly number[] | undefined,
  searchGreedily: (drafter: Drafter) => Promise<{ tokens: number[] }>,
): Promise<Drafter | undefined> {
  if (!MODES[request.decoding].drafts) return undefined;
  if (!known && (drafter || budget.queued < DEEP_QUEUE)) return drafter;
  if (!isWide(budget)) return undefined;
  // It has kept what the first passes predicted.
  if (drafter instanceof MaskDrafter) return drafter;
  const text = known ?? (await searchGreedily(tokenDrafter([], 0, budget.queued))).tokens;
  return sketch ? new SketchDrafter(sketch.proposer(), budget, text) : tokenDrafter(text, budget.rows - 1);
}
