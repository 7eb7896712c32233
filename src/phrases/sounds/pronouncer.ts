// A rough pronunciation that needs no dictionary and no language. Latin, Cyrillic, Greek and Chinese become the same few
// sounds, written as the letters a to z, and S for "sh" and "ch". Digits and other scripts' letters stand for themselves.

import type { Fold } from '../fold.ts';
import { pinyinOf } from './pinyin.ts';

const pairsOf = (table: string): [string, string][] => table.split(' ').map((pair) => [pair[0], pair.slice(1)]);

const SOUNDS = new Map([
  ...pairsOf('ck qk xks yi ßs æe œe þt ðt'),
  ...pairsOf('аa бb вv гg ґg дd ђj еe єe жj зz иi іi јi кk лl љl мm нn њn оo пp рr сs тt ћS уu фf хh цts чS џj'),
  ...pairsOf('шS щS ъ ыi ь эe юu яa'),
  ...pairsOf('αa βv γg δd εe ζz ηi θt ιi κk λl μm νn ξks οo πp ρr σs τt υi φf χh ψps ωo'),
]);
/** Pinyin's spellings that are not read as they are in English, or that many speakers merge. */
const MANDARIN: Record<string, string> = { zh: 'j', ch: 'S', q: 'S', sh: 's', x: 's', c: 'S', ng: 'n', v: 'u' };
const MANDARIN_SPELLINGS = new RegExp(Object.keys(MANDARIN).join('|'), 'g');

const codesOf = (text: string): number[] => Array.from(text, (character) => character.codePointAt(0) ?? 0);
const [C, E, F, G, H, I, K, P, Q, S, SH, U, W, Y, Z, NINE] = codesOf('cefghikpqsSuwyz9');
const SILENCE_H = new Set(codesOf('bdgjkrtw'));

interface Character {
  /** As `fold` gives them, without Cyrillic's marks, which may be written as characters of their own. */
  letters: number[];
  sounds: number[];
  /** Whether it parts two words. */
  isGap: boolean;
}

function characterOf(point: number, fold: Fold): Character {
  const written = String.fromCodePoint(point);
  const letters =
    fold(written)
      .normalize('NFD')
      .match(/(?![\u0300-\u036f])[\p{L}\p{M}\p{N}]/gu) ?? [];
  const soundsOf = (letter: string): string =>
    (/\p{sc=Han}/u.test(letter) && pinyinOf(letter)?.replace(MANDARIN_SPELLINGS, (spelling) => MANDARIN[spelling])) ||
    letter;
  const sounds = letters.map((letter) => [...soundsOf(letter)].map((own) => SOUNDS.get(own) ?? own).join(''));
  const isGap = letters.length === 0 && !/\p{M}/u.test(written);
  return { letters: codesOf(letters.join('')), sounds: codesOf(sounds.join('')), isGap };
}

/** One step of FNV-1a. Hashes have 30 bits, so that the engine keeps them as small integers. */
export const hashed = (hash: number, code: number): number => Math.imul(hash ^ code, 0x01000193) & 0x3fffffff;
export const EMPTY_HASH = 0x011c9dc5;

/** The start of an array that is used again and again, since a long list would otherwise make millions. */
export class Run {
  readonly items: number[] = [];
  length = 0;

  push(item: number): void {
    this.items[this.length++] = item;
  }

  copy(): number[] {
    return this.items.slice(0, this.length);
  }
}

/** Reads one text after another. Its results last until the next. */
export class Pronouncer {
  readonly fold: Fold;
  /** Without spaces or punctuation. */
  readonly letters = new Run();
  readonly sounds = new Run();
  /** For each sound, the offset of its character. */
  readonly offsets = new Run();
  /** The hash of each word's letters. */
  readonly words = new Run();
  readonly #latin: Character[];
  readonly #others = new Map<number, Character>();

  constructor(fold: Fold) {
    this.fold = fold;
    this.#latin = Array.from({ length: 128 }, (_, point) => characterOf(point, fold));
  }

  read(text: string, from = 0, to = text.length): this {
    const { letters, sounds, offsets, words } = this;
    letters.length = sounds.length = offsets.length = words.length = 0;
    let [hash, previous] = [EMPTY_HASH, 0];
    for (let at = from; at < to; at++) {
      const point = text.codePointAt(at) ?? 0;
      const character = point < 128 ? this.#latin[point] : this.#other(point);
      if (character.isGap && previous) {
        words.push(hash);
        hash = EMPTY_HASH;
        previous = 0;
      }
      for (let own = 0; own < character.letters.length; own++) {
        letters.push(character.letters[own]);
        hash = hashed(hash, character.letters[own]);
      }
      if (character.letters.length > 0) {
        this.#say(character, previous, at);
        previous = character.letters[0];
      }
      if (point > 0xffff) at++;
    }
    if (previous) words.push(hash);
    return this;
  }

  /** Adds a character's sounds. `previous` is the letter before it in its word, or 0. */
  #say({ letters, sounds: own }: Character, previous: number, offset: number): void {
    const { sounds, offsets } = this;
    const [letter, last] = [letters[0], sounds.length - 1];
    if (letter === H && (previous === C || previous === S || previous === Z || previous === P)) {
      sounds.items[last] = previous === P ? F : SH;
      if (previous === C && sounds.items[last - 1] === S) {
        sounds.items[last - 1] = SH;
        offsets.length = --sounds.length;
      }
      return;
    }
    if (letter === H && SILENCE_H.has(previous)) {
      if (previous === G && sounds.items[last - 1] === I) offsets.length = --sounds.length;
      return;
    }
    if (previous === C && sounds.items[last] === K && (letter === E || letter === I || letter === Y)) {
      sounds.items[last] = S;
    }
    for (let at = 0; at < own.length; at++) {
      const sound = previous === Q && letter === U ? W : own[at];
      // A doubled letter is one sound, but digits and Chinese syllables all count.
      if (previous && sound === sounds.items[sounds.length - 1] && sound > NINE && (at > 0 || own.length === 1))
        continue;
      sounds.push(sound);
      offsets.push(offset);
    }
  }

  #other(point: number): Character {
    let character = this.#others.get(point);
    if (!character) {
      character = characterOf(point, this.fold);
      this.#others.set(point, character);
    }
    return character;
  }
}
