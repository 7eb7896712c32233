import { ConverterFactory } from 'opencc-js/core';
import characters from 'opencc-js/dict/STCharacters';
import phrases from 'opencc-js/dict/STPhrases';
import taiwanCharacters from 'opencc-js/dict/TWVariants';
import taiwanPhrases from 'opencc-js/dict/TWVariantsPhrases';

const fromSimplified = ConverterFactory([phrases, characters], [taiwanPhrases, taiwanCharacters]);

/** The characters on each side of the tables. Some, such as 后 and 里, belong to both scripts. */
const [simplified, traditional] = [new Set<string>(), new Set<string>()];
for (const entry of `${characters}|${phrases}|${taiwanCharacters}`.split('|')) {
  const [from, to] = entry.split(' ');
  for (const character of from) simplified.add(character);
  for (const character of to) traditional.add(character);
}
const isOnlySimplified = (character: string): boolean => simplified.has(character) && !traditional.has(character);
const isOnlyTraditional = (character: string): boolean => traditional.has(character) && !simplified.has(character);

/** In text that is mostly traditional already, a character of both scripts was meant as it is written. */
export function convert(text: string): string {
  const [given, converted] = [[...text], [...fromSimplified(text)]];
  const isTraditional = given.filter(isOnlyTraditional).length > given.filter(isOnlySimplified).length;
  return converted.map((own, at) => (isTraditional && !isOnlySimplified(given[at]) ? given[at] : own)).join('');
}
