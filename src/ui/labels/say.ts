import { ENGLISH, type LabelName, type Labels } from './english.ts';

/** A label with its values, to be put into words when it is shown. */
export type Message = [name: LabelName, values?: Record<string, string | number>];

/** Puts messages into the words of one language. */
export interface Say {
  (...message: Message): string;
  readonly language: string;
}

export function sayIn(language: string, labels: Labels, overrides?: Partial<Labels> | null): Say {
  const say = (...[name, values = {}]: Message): string => {
    const label = String(overrides?.[name] ?? labels[name]);
    const [one, other = one] = 'count' in values ? label.split('|') : [label];
    const form = values.count === 1 ? one : other;
    return form.replace(/\{(\w+)\}/g, (whole, key: string) => values[key]?.toLocaleString(language) ?? whole);
  };
  return Object.assign(say, { language });
}

export const inEnglish: Say = sayIn('en', ENGLISH);
