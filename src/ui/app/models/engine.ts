import { isHubUrl } from '../../../pack/hub-name.ts';
import { listStoredPacks, type StoredPack } from '../../../pack/storage.ts';
import type { Phrase } from '../../../phrases/types.ts';
import { PhraseLists, phraseJoiner } from '../../components/phrases/lists.ts';
import { SharedModel } from '../../components/shared-model.ts';
import { Observable } from '../../observable.ts';
import type { JobChoices } from '../library/types.ts';
import { warningText } from '../messages.ts';
import { notices } from '../notices.ts';
import { settings } from '../settings.ts';
import type { Abilities } from './abilities.ts';
import { betterPack, smallerPack } from './advice.ts';
import { familyOf } from './families.ts';
import { hubPack, USUAL_PACKS } from './hub-packs.ts';
import { DEFAULT_PACK, type ListedPack, packUrl, readPackIndex, shortName } from './packs.ts';
import { noteLoading, unfinishedLoad } from './unfinished-load.ts';

const modelOf = (pack: ListedPack): SharedModel => SharedModel.for(packUrl(pack), settings.values.backend);

/** The models that there are, the chosen one, and the phrases that it listens for. */
class Engine extends Observable {
  stored: StoredPack[] = [];
  /** Why the model that was last asked for could not be had. */
  refusal = '';
  /** Whether the chosen model's last load ended with its tab. */
  hasCrashed = false;
  /** Undefined until the host's list of models has been read. */
  model: SharedModel | undefined;

  readonly #joinEnabled = phraseJoiner();
  #hosted: ListedPack[] = [];
  #release: (() => void) | undefined;
  #started: Promise<void> | undefined;

  constructor() {
    super();
    settings.subscribe(() => {
      if (this.model && this.#follow() && settings.values.loadAtStart) this.preload();
    });
    addEventListener('online', () => this.model?.error?.code === 'network' && this.preload());
  }

  /** The models that can be used without asking: the host's, and any from the hub that is stored or chosen. */
  get packs(): ListedPack[] {
    const urls = [...this.stored.flatMap(({ url, complete }) => (complete ? url : [])), settings.values.model];
    return [...this.#hosted, ...[...new Set(urls)].filter(isHubUrl).map((url) => hubPack(url))];
  }

  /** The other models on the hub to offer: the usual ones that the host lacks, and any that is partly downloaded. */
  get offers(): ListedPack[] {
    const lacked = USUAL_PACKS.filter((usual) => !this.#hosted.some((pack) => shortName(pack) === shortName(usual)));
    const begun = this.stored.flatMap(({ url }) => (isHubUrl(url) ? hubPack(url) : []));
    return [...new Set([...lacked, ...begun])].filter((pack) => !this.packs.includes(pack));
  }

  /** The pack that the settings name. */
  get pack(): ListedPack {
    return (
      this.#inFolder(settings.values.model) ??
      this.#hosted.find((pack) => shortName(pack) === DEFAULT_PACK.name) ??
      this.#hosted[0] ??
      DEFAULT_PACK
    );
  }

  /** A model to offer, if the chosen one or some other serves a job's language poorly. */
  betterPackFor(choices: JobChoices, own = this.pack): ListedPack | undefined {
    return betterPack(own, [...this.packs, ...this.offers], choices);
  }

  get smallerPack(): ListedPack | undefined {
    return smallerPack(this.pack, [...this.packs, ...this.offers]);
  }

  /** Whether using a model would contact the hub. */
  needsHub(pack: ListedPack): boolean {
    return isHubUrl(pack.folder) && !this.storedCopyOf(pack)?.complete;
  }

  storedCopyOf(pack: ListedPack): StoredPack | undefined {
    return this.stored.find(({ url }) => url === packUrl(pack));
  }

  async surveyStorage(): Promise<void> {
    this.stored = await listStoredPacks();
    for (const { url, bytes, complete } of this.stored) if (complete && isHubUrl(url)) hubPack(url).bytes = bytes;
    this.notify();
  }

  refuse(reason: string): void {
    this.refusal = reason;
    this.notify();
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

  /** The model in some folder if it is at hand, and else the one that the settings name. It may not have loaded. */
  async choose(folder?: string): Promise<{ pack: ListedPack; model: SharedModel }> {
    this.#started ??= Promise.all([readPackIndex(), this.surveyStorage()]).then(([packs]) => {
      this.#hosted = packs;
      this.#follow();
    });
    await this.#started;
    const pack = this.#inFolder(folder) ?? this.pack;
    return { pack, model: modelOf(pack) };
  }

  /** Loads the model as the app starts, unless that killed the tab last time, or would begin a download from the hub. */
  async start(): Promise<void> {
    const [{ pack, model }, unfinished] = await Promise.all([this.choose(), unfinishedLoad()]);
    this.hasCrashed = unfinished === model.url && model.state === 'idle';
    if (this.hasCrashed) this.notify();
    else if (!isHubUrl(pack.folder) || this.storedCopyOf(pack)) this.preload();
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

  #noteState({ state, url }: SharedModel): void {
    this.hasCrashed = false;
    noteLoading(state === 'loading' ? url : undefined);
    void this.surveyStorage();
  }

  /** Takes hold of the model that the settings name. Returns whether it is another than before. */
  #follow(): boolean {
    const model = modelOf(this.pack);
    if (model === this.model) return false;
    this.#release?.();
    notices.dismiss('model');
    [this.refusal, this.hasCrashed] = ['', false];
    const hold = model.hold();
    let before = model.state;
    const unsubscribe = model.subscribe(() => {
      if (model.warning) notices.warnOnce(warningText(model.warning), 'model');
      if (model.state === 'ready' && before !== 'ready') notices.dismiss('job-failed');
      if (model.state !== before) this.#noteState(model);
      before = model.state;
      if (model.state === 'ready' && !settings.values.loadAtStart) settings.set({ loadAtStart: true });
      this.notify();
    });
    this.#release = () => {
      unsubscribe();
      noteLoading(undefined);
      hold.release();
    };
    this.model = model;
    this.notify();
    return true;
  }
}

export const engine = new Engine();
