import { DEFAULT_BOOST, MAX_SOUNDS_LIKE, type Phrase } from '../../../phrases/types.ts';

/** A change to a list's phrases. It names phrases by their text, so that changes made in two tabs combine. */
export type PhraseChange =
  | { kind: 'put'; phrases: readonly Phrase[] }
  | { kind: 'insert'; phrase: Phrase; at: number }
  | { kind: 'replace'; text: string; phrase: Phrase }
  | { kind: 'remove'; text: string };

/** What is known of a list besides its phrases. */
export interface ListInfo {
  id: string;
  name: string;
  /** Whether transcription listens for it. */
  enabled: boolean;
  created: number;
}

/** A listed phrase with what another entry for it adds: more ways to say it, and a boost if it has the default. */
function completed(listed: Phrase, other: Phrase): Phrase {
  const soundsLike = [...new Set([...(listed.soundsLike ?? []), ...(other.soundsLike ?? [])])].slice(
    0,
    MAX_SOUNDS_LIKE,
  );
  const boost = boostOf(listed) === DEFAULT_BOOST ? boostOf(other) : boostOf(listed);
  const same = boost === boostOf(listed) && soundsLike.length === (listed.soundsLike?.length ?? 0);
  return same ? listed : { phrase: listed.phrase, boost, ...(soundsLike.length > 0 && { soundsLike }) };
}

const boostOf = ({ boost = DEFAULT_BOOST }: Phrase): number => boost;

/** What adding some phrases would do to a list. */
export interface Comparison {
  missing: Phrase[];
  /** Listed phrases that gain a setting, as they would then be. */
  completed: Phrase[];
  /** Listed phrases that could take a setting only by losing their own, as they would then be. */
  conflicting: Phrase[];
}

/** A named list. Every change makes a new `phrases` array, and nothing else does. */
export class PhraseList {
  info: ListInfo;
  phrases: readonly Phrase[];
  #positions: Map<string, number> | undefined;

  constructor(info: ListInfo, phrases: readonly Phrase[] = []) {
    this.info = info;
    this.phrases = phrases;
  }

  /** The position of a phrase, or -1. */
  find(text: string): number {
    if (!this.#positions) return this.phrases.findIndex(({ phrase }) => phrase === text);
    return this.#positions.get(text) ?? -1;
  }

  compare(phrases: readonly Phrase[]): Comparison {
    const positions = this.#index();
    const comparison: Comparison = { missing: [], completed: [], conflicting: [] };
    for (const other of phrases) {
      const listed = this.phrases[positions.get(other.phrase) ?? -1];
      if (!listed) {
        comparison.missing.push(other);
        continue;
      }
      const whole = completed(listed, other);
      if (whole !== listed) comparison.completed.push(whole);
      const lacksSound = other.soundsLike?.some((sound) => !whole.soundsLike?.includes(sound));
      if (lacksSound || ![DEFAULT_BOOST, boostOf(whole)].includes(boostOf(other)))
        comparison.conflicting.push(completed(other, listed));
    }
    return comparison;
  }

  apply(change: PhraseChange): void {
    if (change.kind === 'put') {
      const [phrases, positions] = [[...this.phrases], this.#index()];
      for (const entry of change.phrases) {
        const at = positions.get(entry.phrase) ?? phrases.length;
        positions.set(entry.phrase, at);
        phrases[at] = entry;
      }
      this.phrases = phrases;
      return;
    }
    const at = this.find(change.kind === 'insert' ? change.phrase.phrase : change.text);
    const duplicate = change.kind === 'remove' ? -1 : this.find(change.phrase.phrase);
    if (change.kind === 'insert') {
      if (at < 0) this.phrases = this.phrases.toSpliced(change.at, 0, change.phrase);
    } else if (change.kind === 'remove' || (duplicate >= 0 && duplicate !== at)) {
      if (at >= 0) this.phrases = this.phrases.toSpliced(at, 1);
    } else {
      this.phrases = this.phrases.toSpliced(at < 0 ? this.phrases.length : at, 1, change.phrase);
    }
    this.#positions = undefined;
  }

  #index(): Map<string, number> {
    if (!this.#positions) {
      this.#positions = new Map();
      for (let at = 0; at < this.phrases.length; at++) this.#positions.set(this.phrases[at].phrase, at);
    }
    return this.#positions;
  }
}

const PHRASES_IN_CHANGE = 4000;

/** Changes that add phrases, each small enough to store or send without holding up the page. */
export function inBatches(phrases: readonly Phrase[]): PhraseChange[] {
  return Array.from({ length: Math.ceil(phrases.length / PHRASES_IN_CHANGE) }, (_, batch) => ({
    kind: 'put',
    phrases: phrases.slice(batch * PHRASES_IN_CHANGE, (batch + 1) * PHRASES_IN_CHANGE),
  }));
}
