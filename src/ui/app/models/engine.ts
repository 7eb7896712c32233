import type { Phrase } from '../../../phrases/types.ts';
import { PhraseLists, phraseJoiner } from '../../components/phrases/lists.ts';
import { SharedModel } from '../../components/shared-model.ts';
import { Observable } from '../../observable.ts';
import { warningText } from '../messages.ts';
import { notices } from '../notices.ts';
import { settings } from '../settings.ts';
import type { Abilities } from './abilities.ts';
import { familyOf } from './families.ts';
import { DEFAULT_PACK, type ListedPack, packUrl, readPackIndex, shortName } from './packs.ts';

const modelOf = (pack: ListedPack): SharedModel => SharedModel.for(packUrl(pack), settings.values.backend);

/** The models that the host has, the chosen one, and the phrases that it listens for. */
class Engine extends Observable {
  packs: ListedPack[] = [];
  /** Undefined until the host's list of models has been read. */
  model: SharedModel | undefined;

  readonly #joinEnabled = phraseJoiner();
  #release: (() => void) | undefined;
  #started: Promise<void> | undefined;

  constructor() {
    super();
    settings.subscribe(() => {
      if (this.model && this.#follow() && settings.values.loadAtStart) this.preload();
    });
    addEventListener('online', () => this.model?.error?.code === 'network' && this.preload());
  }

  /** The pack that the settings name. */
  get pack(): ListedPack {
    return (
      this.#inFolder(settings.values.model) ??
      this.packs.find((pack) => shortName(pack) === DEFAULT_PACK.name) ??
      this.packs[0] ??
      DEFAULT_PACK
    );
  }

  /** The phrases of some lists, by default of those that are switched on. */
  phrasesOf(ids?: readonly string[]): readonly Phrase[] {
    return (ids ? phraseJoiner() : this.#joinEnabled)(PhraseLists.shared.lists, ids);
  }

  /** What a model can do. Until it has loaded, that is told from the host's list and from its name. */
  abilities(pack = this.pack): Abilities {
    const languages = pack.languages ?? [];
    const translates = languages.length !== 1 && !pack.name.endsWith('.en') && familyOf(pack)?.translates !== false;
    return modelOf(pack).transcriber ?? { languages, translates, defaultLanguage: undefined };
  }

  /** The model in some folder if the host has it, and else the one that the settings name. It may not have loaded. */
  async choose(folder?: string): Promise<{ pack: ListedPack; model: SharedModel }> {
    this.#started ??= readPackIndex().then((packs) => {
      this.packs = packs;
      this.#follow();
    });
    await this.#started;
    const pack = this.#inFolder(folder) ?? this.pack;
    return { pack, model: modelOf(pack) };
  }

  /** Loads the model ahead of need. A failure shows in its state. */
  preload(): void {
    this.choose()
      .then(({ model }) => model.load())
      .catch(() => undefined);
  }

  #inFolder(folder: string | undefined): ListedPack | undefined {
    return this.packs.find((pack) => pack.folder === folder);
  }

  /** Takes hold of the model that the settings name. Returns whether it is another than before. */
  #follow(): boolean {
    const model = modelOf(this.pack);
    if (model === this.model) return false;
    this.#release?.();
    notices.dismiss('model');
    const hold = model.hold();
    let before = model.state;
    const unsubscribe = model.subscribe(() => {
      if (model.warning) notices.warnOnce(warningText(model.warning), 'model');
      if (model.state === 'ready' && before !== 'ready') notices.dismiss('job-failed');
      before = model.state;
      if (model.state === 'ready' && !settings.values.loadAtStart) settings.set({ loadAtStart: true });
      this.notify();
    });
    this.#release = () => {
      unsubscribe();
      hold.release();
    };
    this.model = model;
    this.notify();
    return true;
  }
}

export const engine = new Engine();
