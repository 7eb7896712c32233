// What to tell the user where a script and a recording differ.
import type { Span } from '../audio/types.ts';
import { SottoError, type Warning } from '../errors.ts';
import { clock } from '../transcript/clock.ts';
import { bareText, type SpacedWord, textOf } from '../transcript/words.ts';
import type { Script } from './script.ts';
import { MISMATCH, UNHEARD } from './thresholds.ts';
import type { HeardUnit, TimedScript } from './timing.ts';
import type { Match } from './tracker.ts';
import { isFiller, lettersOf, likeness, weightOf } from './units.ts';

const PLACES_NAMED = 3;
const QUOTED_WORDS = 6;

export const mismatch = (cause: string): SottoError =>
  new SottoError('script-mismatch', `The text does not match this recording: ${cause}`);

const spokenWeight = ({ units }: Script): number =>
  weightOf(units.filter(({ isAside }) => !isAside)) || weightOf(units);

/** The share of the shorter text that was found in the other: unit by unit, or in short stretches with like letters. */
export function shareFound(script: Script, heard: readonly HeardUnit[], matches: readonly Match[]): number {
  let [found, last] = [0, { heard: -1, written: -1 }];
  for (const match of [...matches, { heard: heard.length, written: script.units.length }]) {
    if (Math.max(match.heard - last.heard, match.written - last.written) <= MISMATCH.stretch) {
      const said = heard.slice(last.heard + 1, match.heard);
      found +=
        weightOf(said) * likeness(lettersOf(said), lettersOf(script.units.slice(last.written + 1, match.written)));
    }
    const { weight = 0, confidence = 0 } = heard[match.heard] ?? {};
    found += weight * (confidence < MISMATCH.insisted.confidence ? MISMATCH.insisted.share : 1);
    last = match;
  }
  return found / Math.min(spokenWeight(script), weightOf(heard));
}

/** Why a script must be refused, if too little of it was heard. `ordered` has the matches that are in the script's order. */
export function misfit(
  script: Script,
  heard: readonly HeardUnit[],
  all: Match[],
  ordered: Match[],
): string | undefined {
  if (heard.length === 0) return 'no speech was found in it. Check that it is the right recording or track.';
  const [shorter, longer] = [spokenWeight(script), weightOf(heard)].sort((a, b) => a - b);
  const { whole, excerpt, letters, most } = MISMATCH.leastShare;
  const least = excerpt + ((whole - excerpt) * shorter) / longer + letters / shorter;
  if (shareFound(script, heard, ordered) >= Math.min(most, least)) return undefined;
  return shareFound(script, heard, all) >= MISMATCH.inAnyOrder
    ? 'its words are spoken there, but in another order. Put the text in the order of the recording.'
    : 'hardly any of its words were heard there. Check that the two belong together, and that the text is in the spoken language.';
}

/** The longest few places, in order of time. */
function named<Place extends Span>(places: Place[], sizeOf: (place: Place) => number, name: (place: Place) => string) {
  const longest = places.toSorted((a, b) => sizeOf(b) - sizeOf(a)).slice(0, PLACES_NAMED);
  const more = places.length - longest.length;
  const names = longest.sort((a, b) => a.start - b.start).map(name);
  return new Intl.ListFormat('en').format(more > 0 ? [...names, `${more} more place${more > 1 ? 's' : ''}`] : names);
}

export function differences({ words, unscripted }: TimedScript): Warning[] {
  const runs: (Span & { words: SpacedWord[] })[] = [];
  const isUnheard = (word?: SpacedWord): boolean =>
    !!word && word.confidence < UNHEARD.doubted && !isFiller(bareText(word));
  for (const [index, word] of words.entries()) {
    if (!isUnheard(word)) continue;
    if (!isUnheard(words[index - 1])) runs.push({ start: word.start, end: word.end, words: [] });
    runs[runs.length - 1].words.push(word);
  }
  const messages: string[] = [];
  if (runs.length > 0) {
    const count = words.filter(isUnheard).length;
    const quoted = ({ start, words: own }: (typeof runs)[number]): string =>
      `“${textOf(own.slice(0, QUOTED_WORDS))}${own.length > QUOTED_WORDS ? '…' : ''}” at ${clock(start)}`;
    const places = named(runs, (run) => run.words.length, quoted);
    const subject = count > 1 ? `${count.toLocaleString('en')} words of the text were` : 'One word of the text was';
    messages.push(`${subject} not heard as written: ${places}. Such words have low confidence, and estimated times.`);
  }
  if (unscripted.length > 0) {
    const during = ({ start, end }: Span): string =>
      end - start < 2 ? `at ${clock(start)}` : `from ${clock(start)} to ${clock(Math.ceil(end))}`;
    messages.push(`Some speech is not in the text: ${named(unscripted, ({ start, end }) => end - start, during)}.`);
  }
  return messages.map((message) => ({ code: 'script-differs', message }));
}
