import { restoreTimes } from '../audio/cuts.ts';
import type { AudioWindow } from '../audio/types.ts';
import { inScript } from '../languages/chinese/script.ts';
import { beyondModel } from '../languages/coverage.ts';
import { respell } from '../phrases/boost/respell.ts';
import type { PhraseList } from '../phrases/list.ts';
import { trimToSpeech } from '../transcript/timing.ts';
import { unwrittenWarning } from '../transcript/wordless.ts';
import { type SpacedWord, textOf } from '../transcript/words.ts';
import { warnOf } from './adapters.ts';
import type { DecodedText, WindowRequest } from './types.ts';
import type { WindowTools } from './window/decoding-task.ts';

/** Gives decoded words the recording's times, the job's script and the phrases' spelling, and warns of what they lack. */
export async function finishText(
  decoded: DecodedText,
  { window, request, phrases }: { window: AudioWindow; request: WindowRequest; phrases?: PhraseList },
  { model, facts, warnings }: WindowTools,
): Promise<DecodedText> {
  const words = trimToSpeech(restoreTimes(decoded.words, window), window.speech);
  warnings.push(...restoreTimes(decoded.unwritten ?? [], window).map(unwrittenWarning));
  if (request.task === 'transcribe') warnings.push(...beyondModel(words, facts, model.dimensions.width));
  const warn = warnOf(warnings, 'Chinese may be written in both of its scripts.');
  const spelled = async (heard: SpacedWord[]): Promise<SpacedWord[]> => {
    const written = (await inScript(heard, request, words[0]?.language).catch(warn)) ?? heard;
    return phrases ? respell(written, phrases.indexFor(textOf(written))) : written;
  };
  const alternatives = decoded.alternatives && (await Promise.all(decoded.alternatives.map(spelled)));
  return { ...decoded, words: await spelled(words), alternatives };
}
