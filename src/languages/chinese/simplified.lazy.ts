import { ConverterFactory } from 'opencc-js/core';
import characters from 'opencc-js/dict/TSCharacters';
import phrases from 'opencc-js/dict/TSPhrases';
import taiwanPhrases from 'opencc-js/dict/TWVariantsRevPhrases';

const fromStandard = ConverterFactory([phrases, characters]);
/** Taiwan writes 著 for 着 too. OpenCC's other variants of Taiwan would spoil simplified text, as 么 → 幺 does. */
const fromTaiwan = ConverterFactory([taiwanPhrases, '著 着']);

/** Text that is simplified already comes back as it is. */
export const convert = (text: string): string => (fromStandard(text) === text ? text : fromStandard(fromTaiwan(text)));
