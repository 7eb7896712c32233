// Writes each utterance of a window as one of a set of commands, or not at all.
import { restoreTimes } from '../../audio/cuts.ts';
import { type AudioWindow, UTTERANCE_PAUSE } from '../../audio/types.ts';
import { capitalized } from '../../languages/case.ts';
import { ranked, withPrior } from '../../languages/detection/evidence.ts';
import { putInOrder, totalLength } from '../../transcript/timing.ts';
import { groupWords, type SpacedWord } from '../../transcript/words.ts';
import { outweighsText, SHORT_NOISE } from '../thresholds.ts';
import type { DecodedText } from '../types.ts';
import { type Attempt, DecodingTask, type WindowInput, type WindowTools } from '../window/decoding-task.ts';
import { withoutContext } from '../window/prompt.ts';
import { splitWindow } from '../window/split.ts';
import type { CommandSet } from './command-set.ts';
import { type Scores, scoreCommands } from './scoring.ts';
import { EVIDENCE, LONGEST, SHORTLIST } from './thresholds.ts';

interface Heard {
  command: string;
  confidence: number;
  language: string;
}

/** A window's utterances. A pause that ends a live one ends a file's too. */
function utterancesOf(window: AudioWindow, melBins: number): AudioWindow[] {
  const { speech } = window;
  const times = speech.slice(1).flatMap(({ start }, before) => {
    const { end, pauseAfter = 0 } = speech[before];
    return pauseAfter >= UTTERANCE_PAUSE ? [(end + start) / 2] : [];
  });
  return times.length > 0 ? splitWindow(window, times, melBins) : [window];
}

/** The commands that an utterance may be, as Whisper would have written them one after another, the likeliest last. */
function promptText({ free, commands }: Scores, set: CommandSet, language: string): string {
  const likeliest = commands.slice(0, SHORTLIST.likeliest).map(({ command }) => command);
  const shortlist = [...new Set([...likeliest, ...set.nearest(free.text)])].slice(0, SHORTLIST.length);
  const sentences = shortlist.reverse().map((command) => capitalized(command, language).replace(/\p{P}+$/u, ''));
  return sentences
    .map((text) => (/[\p{sc=Han}\p{scx=Hiragana}\p{sc=Katakana}]$/u.test(text) ? `${text}。` : ` ${text}.`))
    .join('');
}

/**
 * Whisper hears a word or two badly, having no context. So where its own text is no command, it hears the utterance
 * again with the likeliest commands as its context. It then leans towards them, so the first hearing counts too.
 */
async function hearIn(
  task: DecodingTask,
  attempt: Attempt,
  set: CommandSet,
  noSpeech: number,
): Promise<Heard | undefined> {
  const [{ model, facts }, { language, window }] = [task.tools, attempt];
  const first = await scoreCommands(task, attempt, set);
  const { free, commands } = first;
  const seemsNoise = outweighsText(noSpeech, Math.max(free.firstScore, commands[0]?.score ?? -Infinity));
  if (seemsNoise && totalLength(window.speech) <= SHORT_NOISE.seconds) return undefined;

  const regretOf = (command: string): number =>
    free.score - (commands.find((own) => own.command === command)?.score ?? -Infinity);
  const isPlain = set.spelledBy(free.text) !== undefined && !seemsNoise;
  if (isPlain || facts.takesContext === false) {
    const [best] = commands;
    if (!best || regretOf(best.command) > EVIDENCE.onlyRegret) return undefined;
    const rivals = [...commands, ...(isPlain ? [] : [free])].reduce((sum, { score }) => sum + Math.exp(score), 0);
    return { command: best.command, confidence: Math.exp(best.score) / rivals, language };
  }

  const context = (await model.vocabulary.encoder())(promptText(first, set, language));
  const [best] = (await scoreCommands(task, { ...attempt, prompt: { ...attempt.prompt, context } }, set)).commands;
  if (!best) return undefined;
  const weighed = (nats: number, { weight, most }: typeof EVIDENCE.regret): number =>
    weight * Math.max(0, Math.min(most, nats));
  const evidence = best.score - weighed(regretOf(best.command), EVIDENCE.regret) + weighed(-free.score, EVIDENCE.doubt);
  return evidence >= EVIDENCE.least ? { command: best.command, confidence: Math.exp(best.score), language } : undefined;
}

/** A word or two say little of their language, so the job's usual one is tried after the one that they seem to be in. */
async function hearUtterance(input: WindowInput, tools: WindowTools, set: CommandSet): Promise<Heard | undefined> {
  const [{ window, request, prompt }, { model, meter, facts }] = [input, tools];
  const width = model.dimensions.melBins;
  await meter.time('encoder', () => model.encode({ rows: window.mel.length / width, width, data: window.mel }));
  return meter.time('decoder', async () => {
    const task = new DecodingTask(input, tools);
    const { language: forced, history, shortlist, preferred = [] } = request;
    const usual = forced ?? history.current ?? shortlist?.[0] ?? preferred[0] ?? 'en';
    const attemptIn = (language: string): Attempt => ({ window, language, prompt, strategy: { beams: 1 } });
    const { noSpeech, probabilities } = await task.firstPass(attemptIn(usual), []);
    const [detected = usual] = forced ? [] : ranked(withPrior(probabilities, [usual]));
    for (const language of new Set([detected, usual])) {
      const heard = await hearIn(
        task,
        attemptIn(language),
        set,
        facts.tellsSilence === false ? SHORT_NOISE.assumedNoSpeech : noSpeech,
      );
      if (heard) return heard;
    }
    return undefined;
  });
}

/** `input` has the shortened form of the `recorded` window. A command's words share its speech by their lengths. */
export async function hearCommands(
  input: WindowInput,
  recorded: AudioWindow,
  tools: WindowTools,
  set: CommandSet,
): Promise<DecodedText> {
  const commands: SpacedWord[][] = [];
  const utterances = utterancesOf(input.window, tools.model.dimensions.melBins);
  for (const window of utterances) {
    if (totalLength(window.speech) > LONGEST.seconds + LONGEST.secondsALetter * set.mostLetters) continue;
    const heard = await hearUtterance({ ...input, window, prompt: withoutContext(input.prompt) }, tools, set);
    if (!heard) continue;
    const span = { start: window.speech[0].start, end: window.speech[window.speech.length - 1].end };
    const words = groupWords([{ ...span, text: heard.command, probability: heard.confidence }]);
    commands.push(
      putInOrder(restoreTimes(words, recorded), recorded).map((word) => ({ ...word, language: heard.language })),
    );
  }
  return {
    words: commands.flat(),
    tokens: [],
    commands: { heard: commands, others: utterances.length - commands.length },
  };
}
