import { editDistances } from '../../algorithms/edit-distance.ts';
import { loadChineseConverter } from '../../languages/chinese/convert.ts';
import { inDigits, inWords } from '../../languages/numbers.ts';
import { type Fold, fold, foldingChinese } from '../../phrases/fold.ts';
import type { DecodeSettings } from '../types.ts';
import { keyOf, MAX_COMMAND_CHARACTERS, withAccents } from './check.ts';

let latest: { source: string; set: CommandSet } | undefined;

/** Tells which command a text spells, or begins to. */
export class CommandSet {
  readonly mostLetters: number;
  readonly #fold: Fold;
  readonly #byKey = new Map<string, string>();
  readonly #byAccents: ReadonlyMap<string, string>;
  readonly #beginnings = new Set<string>(['']);

  /** Chinese is compared in one of its two scripts. If its table cannot be had, it is compared as it is written. */
  static async of(commands: readonly string[], { chineseTables }: DecodeSettings): Promise<CommandSet> {
    const source = commands.join('\n');
    if (latest?.source !== source) {
      const tables = /\p{sc=Han}/u.test(source) ? chineseTables : undefined;
      const simplify = tables && (await loadChineseConverter('Hans', tables).catch(() => undefined));
      latest = { source, set: new CommandSet(commands, simplify ? foldingChinese(simplify) : fold) };
    }
    return latest.set;
  }

  constructor(commands: readonly string[], folded: Fold) {
    this.#fold = folded;
    this.#byAccents = new Map(commands.map((command) => [keyOf(command, withAccents), command]));
    // A command's own spelling comes last, and so wins over another's way of writing a number.
    for (const spelled of [inDigits, inWords, String]) {
      for (const command of commands) this.#byKey.set(keyOf(spelled(command), folded), command);
    }
    this.mostLetters = Math.max(...Array.from(this.#byKey.keys(), (key) => key.length));
    for (const key of this.#byKey.keys()) {
      for (let length = 1; length <= key.length; length++) this.#beginnings.add(key.slice(0, length));
    }
  }

  spelledBy(text: string): string | undefined {
    return this.#byAccents.get(keyOf(text, withAccents)) ?? this.#byKey.get(keyOf(text, this.#fold));
  }

  isBegunBy(text: string): boolean {
    return this.#beginnings.has(keyOf(text, this.#fold));
  }

  /** The commands, from the one whose spelling is most like the text. */
  nearest(text: string): string[] {
    const heard = keyOf(text, this.#fold).slice(0, MAX_COMMAND_CHARACTERS);
    const distances = Array.from(this.#byKey, ([key, command]) => ({
      command,
      distance: editDistances(heard, key)[key.length] / Math.max(heard.length, key.length),
    }));
    return [...new Set(distances.sort((a, b) => a.distance - b.distance).map(({ command }) => command))];
  }
}
