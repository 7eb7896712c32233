/** The commonest characters that only one of the Chinese scripts has. They tell most sentences apart with no table. */
const TRADITIONAL = /[這個們來說為國時會對學過還後發麼沒開見長問現點電機關車東與樣經實間動話頭]/g;
const SIMPLIFIED = /[这个们来说为国时会对学过还发么没开见长问现点电机关车东与样经实间动话头]/g;

/** The language tag by which to choose a text's font. Whisper's code for Chinese leaves the script open. */
export function writtenTag(text: string, language: string): string {
  if (language !== 'zh') return language;
  return (text.match(TRADITIONAL)?.length ?? 0) > (text.match(SIMPLIFIED)?.length ?? 0) ? 'zh-Hant' : language;
}
