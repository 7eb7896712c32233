import type { ListenOptions, Transcriber } from '../../../client/types.ts';
import { roundToMillisecond } from '../../../transcript/timing.ts';
import type { Segment, Transcript } from '../../../transcript/types.ts';
import { PhraseLists } from '../../components/phrases/lists.ts';
import { library } from '../library/library.ts';
import type { JobChoices } from '../library/types.ts';
import { poorlyServed, withinAbilities } from '../models/abilities.ts';
import { engine } from '../models/engine.ts';
import { type ListedPack, modelName } from '../models/packs.ts';
import { withCapital } from '../transcript/tidying.ts';

function shifted(segment: Segment, seconds: number): Segment {
  const later = (time: number): number => roundToMillisecond(time + seconds);
  const words = segment.words?.map((word) => ({ ...word, start: later(word.start), end: later(word.end) }));
  return { ...segment, start: later(segment.start), end: later(segment.end), words };
}

/** Writes a job's results into a transcript of the library. `offset` is where the job's sound begins in it. */
export class TranscriptWriter {
  readonly #id: string;
  readonly #offset: number;
  #saving = Promise.resolve();
  #pack?: ListedPack;

  constructor(id: string, offset = 0) {
    this.#id = id;
    this.#offset = offset;
  }

  /** The job's options, and what the entry is to say of them. A choice that the model cannot follow becomes a note. */
  async prepare(
    transcriber: Transcriber,
    pack: ListedPack,
    wanted: JobChoices,
  ): Promise<{ options: ListenOptions; begin(): void }> {
    await PhraseLists.shared.ready;
    this.#pack = pack;
    const { choices, notes } = withinAbilities(wanted, modelName(pack), transcriber);
    const options: ListenOptions = {
      language: choices.language,
      task: choices.translate ? 'translate' : 'transcribe',
      phrases: engine.phrasesOf(choices.lists),
      words: true,
      onWarning: (warning) => library.addWarning(this.#id, warning),
      onSegment: (segment) => {
        this.#saving = this.#saving.then(() => this.#append(shifted(segment, this.#offset), choices));
      },
    };
    const begin = (): void => {
      const allNotes = new Set([...(library.entry(this.#id)?.notes ?? []), ...notes]);
      library.update(this.#id, { choices, modelName: modelName(pack), notes: [...allNotes] });
    };
    return { options, begin };
  }

  async #append(segment: Segment, { translate }: JobChoices): Promise<void> {
    const isFirst = (await library.lines.load(this.#id)).keys.length === 0;
    await library.append(this.#id, isFirst ? withCapital(segment, translate ? 'en' : undefined) : segment);
  }

  /** Resolves when every final line so far is in the library. */
  get saved(): Promise<void> {
    return this.#saving;
  }

  async finish({ duration, language, stats }: Transcript): Promise<void> {
    await this.#saving;
    const known = language !== 'und' && { language };
    library.update(this.#id, { duration: this.#offset + duration, stats, resumeAt: null, ...known });
    this.#adviseOn(language);
  }

  /** Says that a better model can be had, on the first transcript that this one makes in a language that it serves poorly. */
  #adviseOn(language: string): void {
    const entry = library.entry(this.#id);
    const code = 'language-beyond-model';
    if (!this.#pack || !entry?.choices || entry.warnings.some((warning) => warning.code === code)) return;
    const alike = library.entries.filter((other) => other.language === language && other.modelName === entry.modelName);
    if (alike.length > 1 || !engine.betterPackFor({ ...entry.choices, language }, this.#pack)) return;
    library.addWarning(this.#id, { code, message: poorlyServed(modelName(this.#pack), language) });
  }
}
