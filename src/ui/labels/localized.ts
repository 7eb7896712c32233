import type { ReactiveController, ReactiveControllerHost } from 'lit';
import { ancestorsOf, watchAttributes } from '../dom.ts';
import { ENGLISH, type Labels } from './english.ts';
import { inEnglish, type Say, sayIn } from './say.ts';

/** A model made these translations, and no native speaker has checked them. */
export const TRANSLATIONS: Record<string, () => Promise<{ default: Labels }>> = {
  de: () => import('./translations/de.ts'),
  es: () => import('./translations/es.ts'),
  fr: () => import('./translations/fr.ts'),
  ja: () => import('./translations/ja.ts'),
  pt: () => import('./translations/pt.ts'),
  zh: () => import('./translations/zh.ts'),
  'zh-Hant': () => import('./translations/zh-hant.ts'),
};

const loaded = new Map<string, Labels>([['en', ENGLISH]]);

/** The translation for a language tag, or `en`. */
export function translationFor(tag: string): string {
  try {
    const { language, script } = new Intl.Locale(tag.trim().replaceAll('_', '-')).maximize();
    return [`${language}-${script}`, language].find((name) => Object.hasOwn(TRANSLATIONS, name)) ?? 'en';
  } catch {
    return 'en';
  }
}

type Host = ReactiveControllerHost & HTMLElement & { labels: Partial<Labels> };

/** Gives an element its labels in the language of the nearest `lang` attribute. They are English until that has loaded. */
export class Localized implements ReactiveController {
  say: Say = inEnglish;
  readonly #host: Host;
  #overrides: Partial<Labels> | undefined;
  #requested = 'en';
  #watcher: MutationObserver | undefined;

  constructor(host: Host) {
    this.#host = host;
    host.addController(this);
  }

  hostConnected(): void {
    this.#watcher = watchAttributes(this.#host, ['lang'], () => this.#host.requestUpdate());
    this.#host.requestUpdate();
  }

  hostDisconnected(): void {
    this.#watcher?.disconnect();
  }

  hostUpdate(): void {
    const nearest = ancestorsOf(this.#host).find((element) => element.hasAttribute('lang'));
    const wanted = translationFor(nearest?.getAttribute('lang') ?? '');
    if (wanted !== this.#requested && !loaded.has(wanted)) void this.#load(wanted);
    this.#requested = wanted;
    const language = loaded.has(wanted) ? wanted : 'en';
    if (language === this.say.language && this.#host.labels === this.#overrides) return;
    this.#overrides = this.#host.labels;
    this.say = sayIn(language, loaded.get(language) ?? ENGLISH, this.#overrides);
  }

  async #load(language: string): Promise<void> {
    try {
      loaded.set(language, (await TRANSLATIONS[language]()).default);
      this.#host.requestUpdate();
    } catch (thrown) {
      console.warn(`Sotto's labels for "${language}" could not be loaded, so they stay in English.`, thrown);
    }
  }
}
