import type { AudioWindow } from '../audio/types.ts';
import { MAX_SCORED_ROWS } from '../ops/ops.ts';
import type { Bias } from '../phrases/trie-bias.ts';
import type { SpacedWord } from '../transcript/words.ts';
import { type Fault, faultOf, isNoise, scoresBadly } from './faults.ts';
import type { Meter } from './meter.ts';
import type { Model } from './model.ts';
import { Reading } from './reading.ts';
import { type Drafter, type Hypothesis, meanLogProbability } from './search.ts';
import { MISFIT_LETTERS, misfit } from './sketch/misfit.ts';
import type { Sketch } from './sketch/sketch.ts';
import { type Budget, SketchDrafter } from './sketch/sketch-drafter.ts';
import type { Sketcher } from './sketch/sketcher.ts';
import { bestPause, quietestMoment, splitWindow } from './split-window.ts';
import { beamSearch, greedy } from './strategies.ts';
import { tokenDrafter } from './token-drafter.ts';
import type { DecodingMode, WindowRequest, WindowResult } from './types.ts';

const RETRY_BEAMS = 5;
/** A window with no pause is cut only if both halves can hold a few words. */
const SHORTEST_BLIND_SPLIT = 6;

const isUnverified = (mode: DecodingMode): mode is 'sketch' | 'diffusion' => mode === 'sketch' || mode === 'diffusion';

/** What stays the same through a window's attempts. */
export interface Means {
  model: Model;
  meter: Meter;
  prompt: number[];
  bias?: Bias;
  sketcher?: Sketcher;
  budget: Budget;
  /** Whether to sketch before the language is known, which saves a pass if it is the sketcher's. */
  sketchesEarly: boolean;
  onSketch?: (text: string) => void;
}

export type Heard = Omit<WindowResult, 'cost' | 'warnings'>;

/** One encoding's text, and where to cut the window if its halves might fare better. */
interface Attempt {
  heard: Heard;
  split?: { at: number; improves(words: readonly SpacedWord[]): boolean };
}

/** Decodes a window, and tries again where the first attempt went wrong. */
export async function hear(window: AudioWindow, request: WindowRequest, means: Means): Promise<Heard> {
  const { model, meter } = means;
  const { melBins } = model.dimensions;
  await meter.time('encoder', () =>
    model.hear({ rows: window.mel.length / melBins, width: melBins, data: window.mel }),
  );
  const { heard, split } = await meter.time('decoder', () => attempt(window, request, means));
  if (!split) return heard;

  const parts: Heard = { ...heard, words: [], tokens: [] };
  const partRequest = { ...request, language: heard.language, earlier: undefined };
  for (const part of splitWindow(window, split.at, melBins)) {
    const { words, tokens } = await hear(part, partRequest, { ...means, onSketch: undefined });
    parts.words.push(...words);
    parts.tokens.push(...tokens);
  }
  // The whole window had more context, so it stands unless its parts mend the fault.
  return split.improves(parts.words) ? parts : heard;
}

function drafterFor(
  { decoding, earlier }: WindowRequest,
  { sketcher, budget }: Means,
  sketch?: Sketch,
): Drafter | undefined {
  if (decoding === 'sequential') return undefined;
  if (!sketcher || !sketch) return earlier && tokenDrafter(earlier, MAX_SCORED_ROWS - 1);
  const drafter = new SketchDrafter(
    sketcher.guesser(sketch),
    earlier ? { ...budget, rows: MAX_SCORED_ROWS - 1 } : budget,
  );
  if (earlier) drafter.expect(earlier);
  return drafter;
}

/** Tells the language, and sketches the window if the sketcher knows that language. */
async function open(
  reading: Reading,
  request: WindowRequest,
  means: Means,
): Promise<{ sketch?: Sketch; drafter?: Drafter }> {
  const { sketcher, prompt } = means;
  const suits = (): boolean =>
    reading.language === sketcher?.language && (request.task === 'transcribe' || reading.language === 'en');
  const early = suits() && (reading.knowsLanguage || means.sketchesEarly);
  let sketch = early ? await sketcher?.sketch() : undefined;
  if (sketch && reading.knowsLanguage) means.onSketch?.(sketch.text);
  const verified = !isUnverified(request.decoding);
  if (sketch && !verified && reading.knowsLanguage) return { sketch };

  const drafter = drafterFor(request, means, sketch);
  const shown = sketch && reading.knowsLanguage;
  await reading.open(prompt, verified ? drafter : undefined);
  if (!suits()) return { drafter: drafterFor(request, means) };
  sketch ??= await sketcher?.sketch();
  if (sketch && !shown) means.onSketch?.(sketch.text);
  return { sketch, drafter: early ? drafter : drafterFor(request, means, sketch) };
}

async function attempt(window: AudioWindow, request: WindowRequest, means: Means): Promise<Attempt> {
  const { model, prompt, bias, sketcher } = means;
  const reading = new Reading(model, window, request, means.meter);
  const { sketch, drafter } = await open(reading, request, means);
  const { language, votes } = reading;
  if (sketcher && sketch && isUnverified(request.decoding)) {
    return {
      heard: {
        language,
        votes,
        ...(await reading.readUnverified(request.decoding, prompt, sketch, sketcher.guesser(sketch))),
      },
    };
  }

  const first = await reading.search(prompt, {
    strategy: request.beams > 1 ? beamSearch(request.beams) : greedy,
    bias,
    drafter,
  });
  if (isNoise(first, reading.noSpeech) || (request.partial && first.ending === 'loop')) {
    return { heard: { language, votes: request.votes, words: [], tokens: [] } };
  }
  const textOf = async (found: Hypothesis): Promise<Heard> => ({
    language,
    votes,
    tokens: found.tokens,
    words: await reading.words(found),
  });
  const heard = await textOf(first);
  if (request.partial) return { heard };

  const misfitOf = (words: readonly SpacedWord[]): number => (sketch ? misfit(sketch, window.start, words) : 0);
  const fault = faultOf(window, first, heard.words, misfitOf(heard.words) > MISFIT_LETTERS);
  const improves = (words: readonly SpacedWord[]): boolean => {
    if (fault === 'misfit') return misfitOf(words) < 0.6 * misfitOf(heard.words);
    return fault !== 'skipped' || words.length >= heard.words.length + 2;
  };
  const at = fault && cutFor(fault, window, model.dimensions.melBins);
  if (at !== undefined) return { heard, split: { at, improves } };

  const stuck = first.ending === 'loop';
  // A prompt that ends like the speech can make Whisper take the speech as already written.
  const misled = fault === 'misfit' || (prompt.length > 0 && heard.words.length === 0);
  if (!(stuck || misled || scoresBadly(first))) return { heard };
  const retry = { strategy: beamSearch(Math.max(request.beams, RETRY_BEAMS)), bias, breakLoops: true };
  const second = await reading.search(stuck || misled ? [] : prompt, retry);
  const again = await textOf(second);
  const likelier = second.ending === 'end' && meanLogProbability(second) > meanLogProbability(first);
  return { heard: (stuck || misled ? improves(again.words) : likelier) ? again : heard };
}

function cutFor(fault: Fault, window: AudioWindow, melBins: number): number | undefined {
  const pause = bestPause(window);
  if (pause !== undefined || fault === 'repeats' || window.end - window.start < SHORTEST_BLIND_SPLIT) return pause;
  return quietestMoment(window, melBins);
}
