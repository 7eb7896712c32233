import { describeValue, invalidOption } from '../../errors.ts';
import { lowerCase } from '../../languages/case.ts';
import type { Fold } from '../../phrases/fold.ts';

export const MAX_COMMANDS = 10_000;
export const MAX_COMMAND_CHARACTERS = 100;

/** Only an accent may set two commands apart, as it does in Vietnamese. */
export const withAccents: Fold = (text) => lowerCase(text.normalize());

/** Folded text without spaces or punctuation, but for the point of a number such as 1.5. */
export const keyOf = (text: string, folded: Fold): string =>
  (folded(text).match(/[\p{L}\p{N}\p{M}]|(?<=\d)\.(?=\d)/gu) ?? []).join('');

/** A copy of the option `commands`, without repeats. It refuses a set in which two could not be told apart. */
export function checkedCommands(commands: readonly unknown[]): string[] {
  if (commands.length === 0 || commands.length > MAX_COMMANDS) {
    const range = `from 1 to ${MAX_COMMANDS.toLocaleString('en')}`;
    throw invalidOption(`The option "commands" must list ${range} commands, not ${commands.length}.`);
  }
  const byKey = new Map<string, string>();
  for (const [index, command] of commands.entries()) {
    const refused = (problem: string): Error =>
      invalidOption(`commands[${index}] is ${describeValue(command)}, ${problem}.`);
    if (typeof command !== 'string') throw refused('and must be a string');
    if (command.length > MAX_COMMAND_CHARACTERS) throw refused(`and has over ${MAX_COMMAND_CHARACTERS} characters`);
    if (!/[\p{L}\p{N}]/u.test(command)) throw refused('which has no letter or digit. Write it as it is spoken');
    const [key, text] = [keyOf(command, withAccents), command.trim().replace(/\s+/g, ' ')];
    const other = byKey.get(key) ?? text;
    if (other !== text) throw refused(`which has the same letters as ${describeValue(other)}. Leave one of them out`);
    byKey.set(key, text);
  }
  return [...byKey.values()];
}
