// Reads SubRip and WebVTT as people's tools write them, which is seldom just as the formats say.

/** A subtitle as its file has it, without markup. Times are seconds. */
export interface FileCue {
  start: number;
  end: number;
  lines: string[];
  /** The name in a voice tag of WebVTT, if the cue has only one. */
  voice?: string;
}

const STAMP = String.raw`(-?)(?:(\d+):)?(\d+):(\d+)(?:[.,:](\d+))?`;
const TIMING = new RegExp(String.raw`^${STAMP}\s*[-–—]+\s?>\s*${STAMP}(?:\s|$)`);
const BROKEN_TIMING = /^[\d:.,\s]*\d[^\p{L}]*-->|-->[\s\d:.,]*\d:\d/u;
const VOICE = /<v(?:\.[^\s>]*)?\s+([^>]*)>/g;
/** Ruby readings, tags, the times of karaoke, and SubRip's codes. Anything else in angle brackets is text. */
const MARKUP =
  /<rt>.*?(?:<\/rt>|(?=<\/ruby>))|<\/?(?:[ibuscv]|em|strong|span|font|lang|ruby)(?:[.\s][^<>]*)?>|<[\d:.]+>|\{(?:\\|[a-z]:)[^{}]*\}/gi;
const STYLING = /<(?:[ibus]|em|strong|font)[.\s>]|<c\.|\{(?:\\|[a-z]:)|\s(?:line|position|align|region):\S/i;
/** Marks of direction, which an export adds again, and others that do not show. */
const INVISIBLE = /[\u200e\u200f\u202a-\u202e\u2060\ufeff]/g;
const ENTITIES: Record<string, string> = {
  amp: '&',
  lt: '<',
  gt: '>',
  quot: '"',
  apos: "'",
  nbsp: ' ',
  lrm: '',
  rlm: '',
};

function secondsOf([sign, hours = '0', minutes, seconds, fraction = '0']: string[]): number {
  return (sign ? -1 : 1) * (3600 * Number(hours) + 60 * Number(minutes) + Number(`${seconds}.${fraction}`));
}

function withoutEntities(text: string): string {
  return text.replace(/&(?:#(\d+|x[\da-f]+)|(\w+));/gi, (entity, number?: string, name = '') => {
    const code = Number(`0${number}`);
    if (number) return code <= 0x10ffff ? String.fromCodePoint(code) : entity;
    return Object.hasOwn(ENTITIES, name) ? ENTITIES[name] : entity;
  });
}

const plain = (text: string): string =>
  withoutEntities(text.replace(MARKUP, '')).replace(INVISIBLE, '').replace(/\s+/g, ' ').trim();

const linesOf = (text: string): string[] => text.split(/\r*\n|\r/).map((line) => line.trim());

export const hasCues = (text: string): boolean => linesOf(text).some((line) => TIMING.test(line));

/** Whether the file has italics, colours or positions, which a transcript cannot hold. */
export const isStyled = (text: string): boolean => STYLING.test(text);

/** The cues that have text, in the file's order. It throws where a line of times cannot be read. */
export function readCues(text: string): FileCue[] {
  const lines = linesOf(text);
  const timings = [...lines.keys()].filter((at) => TIMING.test(lines[at]));
  const broken = lines.findIndex((line) => BROKEN_TIMING.test(line) && !TIMING.test(line));
  if (broken >= 0)
    throw new Error(`The times in line ${broken + 1} cannot be read. Write them as 00:01:02,500 --> 00:01:04,000.`);
  const isWebVtt = /^\s*WEBVTT/.test(text);
  const isNumbered = /^\d+$/.test(lines.slice(0, timings[0]).findLast(Boolean) ?? '');
  return timings.flatMap((at, index) => {
    let body = lines.slice(at + 1, timings[index + 1]).join('\n');
    // What stands before the next cue's times is its number, or in WebVTT its name.
    if (index + 1 < timings.length && isWebVtt) body = body.replace(/(?:^|\n)\n.+$/, '');
    if (index + 1 < timings.length && isNumbered) body = body.replace(/(?:^|\n)\d+\n*$/, '');
    if (isWebVtt) body = body.replace(/(?:^|\n)\n(?:NOTE|STYLE|REGION)(?!\S).*(?:\n.+)*/g, '');
    const own = body
      .split(/\n|\\N|<br\s*\/?>/)
      .map(plain)
      .filter(Boolean);
    const voices = new Set(Array.from(body.matchAll(VOICE), ([, name]) => plain(name)));
    const [, ...stamps] = TIMING.exec(lines[at]) ?? [];
    const [start, end] = [secondsOf(stamps), secondsOf(stamps.slice(5))];
    const voice = voices.size === 1 ? [...voices][0] : undefined;
    return own.length > 0 ? [{ start, end: Math.max(start, end), lines: own, ...(voice && { voice }) }] : [];
  });
}
