import { html, type TemplateResult } from 'lit';
import { live } from 'lit/directives/live.js';
import { languageName } from '../../../languages/names.ts';
import { chineseScriptOf } from '../../../languages/tags.ts';
import { type Abilities, assumedLanguage } from './abilities.ts';

/** Chinese is offered by its script, since Whisper would otherwise mix the two. */
const CHINESE = [
  ['Chinese (simplified)', 'zh-CN'],
  ['Chinese (traditional)', 'zh-TW'],
];

/** A bare `zh`, which earlier versions stored, follows the browser's own script. */
function optionFor(chosen: string): string {
  if (chosen !== 'zh') return chosen;
  return navigator.languages.map(chineseScriptOf).find(Boolean) === 'Hant' ? 'zh-TW' : 'zh-CN';
}

/** The options of a `<select>` for the spoken language. */
export function languageOptions(abilities: Abilities, chosen: string): TemplateResult[] {
  const assumed = assumedLanguage(abilities);
  const named = abilities.languages
    .flatMap((code) => (code === 'zh' ? CHINESE : [[languageName(code), code]]))
    .sort(([a], [b]) => a.localeCompare(b));
  const options = [[assumed ? `${languageName(assumed)} (default)` : 'Detect language', 'auto'], ...named];
  const selected = named.find(([, code]) => code === optionFor(chosen))?.[1] ?? 'auto';
  return options.map(
    ([name, code]) => html`<option value=${code} .selected=${live(code === selected)}>${name}</option>`,
  );
}
