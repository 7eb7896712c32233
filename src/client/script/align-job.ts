import { countBelow } from '../../algorithms/count-below.ts';
import type { AudioWindow } from '../../audio/types.ts';
import type { DecodeSettings, WindowResult } from '../../decoding/types.ts';
import type { Warning } from '../../errors.ts';
import { loadChineseConverter } from '../../languages/chinese/convert.ts';
import { type Fold, fold, foldingChinese } from '../../phrases/fold.ts';
import { passageAround, readScript, type Script } from '../../script/script.ts';
import { MISMATCH, PASSAGE } from '../../script/thresholds.ts';
import { type HeardUnit, heardUnits, sentencesOf, timeScript } from '../../script/timing.ts';
import { inScriptOrder, matchesUpTo, NOTHING_HEARD, Tracker } from '../../script/tracker.ts';
import { weightOf } from '../../script/units.ts';
import { differences, misfit, mismatch, shareFound } from '../../script/verdict.ts';
import { clock } from '../../transcript/clock.ts';
import type { Transcript } from '../../transcript/types.ts';
import { type SpacedWord, textOf } from '../../transcript/words.ts';
import { Job } from '../job.ts';
import type { ModelHost } from '../model-host.ts';
import type { AlignOptions } from '../types.ts';

/** These warn that the model's own text may be wrong, and none of that is kept. */
const isAboutText = ({ code }: Warning): boolean => code === 'repetition-removed' || code === 'language-beyond-model';

/**
 * Times a script. Each window is decoded with the expected passage as its guide. The words that are heard are matched
 * to the script, which gives the next window's passage and, in the end, the script's times.
 */
class AlignJob extends Job {
  readonly #script: Script;
  readonly #fold: Fold;
  readonly #tracker: Tracker;
  readonly #heard: HeardUnit[] = [];
  /** Where each window starts, and its `chances`. */
  readonly #starts: number[] = [];
  readonly #chances: WindowResult['chances'][] = [];
  #track = NOTHING_HEARD;
  #latest: SpacedWord[] = [];
  #lettersHeard = 0;
  #doubt?: Warning;

  constructor(text: string, folded: Fold, ...job: ConstructorParameters<typeof Job>) {
    super(...job);
    this.#script = readScript(text, folded);
    this.#fold = folded;
    this.#tracker = new Tracker(this.#script.units);
  }

  override warn(warnings: readonly Warning[]): void {
    this.#doubt ??= warnings.find(({ code }) => code === 'language-beyond-model');
    super.warn(warnings.filter((warning) => !isAboutText(warning)));
  }

  override async finish(duration: number): Promise<Transcript> {
    this.reach(Infinity);
    const all = matchesUpTo(this.#track.paths[0].last);
    const ordered = inScriptOrder(all);
    const cause = misfit(this.#script, this.#heard, all, ordered);
    if (cause) throw this.#refusal(cause);
    const start = Math.min(this.options.start ?? 0, this.#heard[0].start);
    const limits = { start, end: Math.floor(duration * 1000) / 1000 };
    const chanceOf = (key: string, time: number): number =>
      this.#chances[countBelow(this.#starts, time) - 1]?.get(key) ?? 0;
    const timed = timeScript(this.#script, this.#heard, ordered, limits, chanceOf);
    this.warn(differences(timed));
    super.emit(sentencesOf(this.#script, timed.words));
    return super.finish(duration);
  }

  protected override recognize(windows: readonly AudioWindow[], pause: number): Promise<WindowResult[]> {
    const { held } = this.sentences;
    const [{ next }] = this.#tracker.follow(this.#track, heardUnits(held, this.#fold)).paths;
    const before = [...this.#latest, ...held].filter(({ end }) => end <= windows[0].speech[0].start + 1e-3);
    const passage = { text: passageAround(this.#script, next), heard: textOf(before.slice(-PASSAGE.heard)) };
    return super.recognize(windows, pause, { passage });
  }

  protected override keep(window: AudioWindow, result: WindowResult): void {
    this.#starts.push(window.start);
    this.#chances.push(result.chances);
    super.keep(window, result);
  }

  /** Matches the heard words to the script, and passes none of them to the user. */
  protected override emit(sentences: readonly SpacedWord[][]): void {
    const words = sentences.flat();
    const units = heardUnits(words, this.#fold);
    this.#latest = [...this.#latest, ...words].slice(-PASSAGE.heard);
    this.#heard.push(...units);
    this.#track = this.#tracker.follow(this.#track, units);
    const wasEarly = this.#lettersHeard < MISMATCH.early.letters;
    this.#lettersHeard += weightOf(units);
    if (wasEarly && this.#lettersHeard >= MISMATCH.early.letters) this.#checkBeginning();
  }

  /** Spares the user hours of the wrong recording. A shorter text may be an excerpt, and is looked for to the end. */
  #checkBeginning(): void {
    const share = shareFound(this.#script, this.#heard, matchesUpTo(this.#track.paths[0].last));
    if (share >= MISMATCH.early.share || weightOf(this.#script.units) < this.#lettersHeard) return;
    const until = clock(this.#heard[this.#heard.length - 1].end);
    throw this.#refusal(
      `hardly any of its words were heard up to ${until}. Check that the two belong together. If the text begins later, start from there.`,
    );
  }

  #refusal(cause: string): Error {
    return mismatch(this.#doubt ? `${cause} The model may be the cause instead. ${this.#doubt.message}` : cause);
  }
}

/** Chinese is compared in one of its two scripts, and decoded in the one that the text has. */
export async function alignJob(
  model: ModelHost,
  text: string,
  settings: DecodeSettings,
  options: AlignOptions,
  signal: AbortSignal,
): Promise<Job> {
  const characters = text.match(/\p{sc=Han}/gu)?.slice(0, 1000) ?? [];
  const tables = characters.length > 0 ? settings.chineseTables : undefined;
  // If the table is missing, the worker will warn of it.
  const simplify = tables && (await loadChineseConverter('Hans', tables).catch(() => undefined));
  const traditional = simplify ? characters.filter((character) => simplify(character) !== character).length : 0;
  const script = simplify ? ({ asked: traditional > characters.length / 20 ? 'Hant' : 'Hans' } as const) : undefined;
  // The passage is the only draft, and each window's depends on the one before.
  const own: DecodeSettings = { ...settings, script: script ?? settings.script, decoding: 'sequential' };
  const folded = simplify ? foldingChinese(simplify) : fold;
  return new AlignJob(text, folded, model, own, { ...options, words: true }, signal);
}
