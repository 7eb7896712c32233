import type { ListedPack } from './packs.ts';

/** One of Whisper's sizes. */
export interface Family {
  pattern: RegExp;
  /** Packs up to this size are taken for this family when their name does not tell. */
  maxBytes: number;
  /** Its work for a second of speech, where base's is 1. A rough figure, from its layers' sizes. */
  cost: number;
  accuracy: string;
  translates: boolean;
}

const family = (pattern: RegExp, maxBytes: number, cost: number, accuracy: string, translates = true): Family => ({
  pattern,
  maxBytes,
  cost,
  accuracy,
  translates,
});

/** The first that matches counts, since `large-v3-turbo` and `distil-small.en` each have two sizes in their name. */
const FAMILIES = [
  family(/turbo/, 0, 25, 'Nearly the most accurate, in most languages.', false),
  family(/distil.*large/, 0, 24, 'Nearly the most accurate, in English.', false),
  family(/tiny/, 60e6, 0.5, 'Rough: for quick notes in clear English.'),
  family(/base/, 150e6, 1, 'Good for clear speech. Expect to correct names, accents and noisy passages.'),
  family(/small/, 500e6, 4, 'Better for conversation, accents and languages other than English.'),
  family(/medium/, 1200e6, 14, 'Very accurate, in many languages.'),
  family(/large/, Number.POSITIVE_INFINITY, 30, 'The most accurate.'),
];

export function familyOf({ name, bytes }: ListedPack): Family | undefined {
  const named = FAMILIES.find(({ pattern }) => pattern.test(name.toLowerCase()));
  return named ?? (bytes ? FAMILIES.find(({ maxBytes }) => bytes <= maxBytes) : undefined);
}

/** How accurate a pack is, in plain words. */
export function accuracyOf(pack: ListedPack): string {
  const compact = /compact/.test(`${pack.name} ${pack.folder}`) ? ' Compact, and so a little less accurate.' : '';
  return (familyOf(pack)?.accuracy ?? '') + compact;
}
