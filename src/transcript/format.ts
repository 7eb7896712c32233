import { directionOf, withDirection } from '../languages/direction.ts';
import { checkSegments } from './check-segments.ts';
import { clock } from './clock.ts';
import { oneLine } from './cue-pieces.ts';
import { type Cue, cuesOf } from './cues.ts';
import { checkedOptions, type FormatOptions, invalid } from './format-options.ts';
import { paragraphsOf } from './paragraphs.ts';
import { saidBy, speakerLabels } from './speakers.ts';
import type { Segment, Transcript } from './types.ts';

/** The formats that a transcript can be written in. */
export type TranscriptFormat = 'txt' | 'md' | 'srt' | 'vtt' | 'tsv' | 'json';

const JSON_VERSION = 1;

/** `labels` has what each speaker is called, and is empty where speakers are not shown. */
type Settings = Required<FormatOptions> & { labels: ReadonlyMap<number | undefined, string> };

const WRITERS: Record<TranscriptFormat, (transcript: Transcript, settings: Settings) => string> = {
  txt: ({ segments }, { labels }) =>
    asLines(spoken(segments).map(({ text, speaker }) => saidBy(labels.get(speaker), oneLine(text)))),
  md: markdown,
  srt: subRip,
  vtt: webVtt,
  tsv: table,
  json: (transcript, { speakerNames, labels }) => {
    const named = labels.size > 0 &&
      speakerNames.length > 0 && { speakerNames: Array.from(speakerNames, (name) => name ?? '') };
    return asLines([JSON.stringify({ version: JSON_VERSION, ...transcript, ...named }, null, 2)]);
  },
};

/**
 * Writes a transcript as plain text (a segment a line), Markdown paragraphs, SubRip or WebVTT subtitles, a table of
 * segments, or JSON. Segments may have been edited, and need no words. Their text never acts as markup or as a formula.
 */
export function format(transcript: Transcript, kind: TranscriptFormat, options: FormatOptions = {}): string {
  if (typeof kind !== 'string' || !Object.hasOwn(WRITERS, kind)) {
    throw invalid(`unknown format "${String(kind)}". Use one of ${Object.keys(WRITERS).join(', ')}`);
  }
  checkTranscript(transcript);
  const checked = checkedOptions(options);
  const labelled = checked.speakerLabels || kind === 'json' ? transcript.segments : [];
  return WRITERS[kind](transcript, { ...checked, labels: speakerLabels(labelled, checked.speakerNames) });
}

function checkTranscript(transcript: Transcript): void {
  if (!Array.isArray(transcript?.segments)) {
    throw invalid(
      'the first argument must be a transcript with `segments`, such as the awaited result of transcribe()',
    );
  }
  checkSegments(transcript.segments, invalid);
}

const asLines = (lines: string[]): string => lines.map((line) => `${line}\n`).join('');

const spoken = (segments: Segment[]): Segment[] => segments.filter(({ text }) => oneLine(text) !== '');

function markdown({ segments }: Transcript, { title, times, labels }: Settings): string {
  const heading = oneLine(title) ? [`# ${markdownText(oneLine(title))}`] : [];
  const paragraphs = paragraphsOf(segments).map(({ start, speaker, text }) => {
    const name = labels.get(speaker);
    const openings = [times && clock(start), name && `${markdownText(name)}:`].filter(Boolean);
    return [...openings.map((opening) => `**${opening}**`), markdownText(text)].join(' ');
  });
  return [...heading, ...paragraphs].map((block) => `${block}\n`).join('\n');
}

/** Inline markup (with GitHub's tables, strikes and formulas), entities, and what opens a list or a rule. */
const MARKDOWN_MARKUP = /[\\`*_[\]<>#|~$]|&(?=#?\w+;)|^[-+=]|(?<=^\d+)[.)]/g;

const markdownText = (text: string): string => text.replace(MARKDOWN_MARKUP, '\\$&');

function timing({ start, end }: Cue, decimalMark: string): string {
  const digits = (value: number, count = 2): string => String(Math.floor(value)).padStart(count, '0');
  const stamp = (ms: number): string =>
    `${digits(ms / 3_600_000)}:${digits((ms / 60_000) % 60)}:${digits((ms / 1000) % 60)}${decimalMark}${digits(ms % 1000, 3)}`;
  return `${stamp(start)} --> ${stamp(end)}`;
}

/** Some lines of a cue, escaped and marked with the direction of their segment. */
function shown(lines: string[], segment: Segment, escaped: (line: string) => string): string {
  return lines.map((line) => escaped(withDirection(line, directionOf(segment)))).join('\n');
}

/** SubRip has no mark for a speaker, so a name opens each turn, and takes its room on the line. */
function subRip({ segments }: Transcript, settings: Settings): string {
  const cues = cuesOf(segments, settings, settings.labels);
  return asLines(
    cues.flatMap((cue, index) => [
      `${index + 1}`,
      timing(cue, ','),
      shown(cue.namedLines, segments[cue.segment], srtText),
      '',
    ]),
  );
}

function webVtt({ segments }: Transcript, settings: Settings): string {
  const cues = cuesOf(segments, settings, settings.labels).flatMap((cue) => {
    const [name, text] = [settings.labels.get(cue.speaker), shown(cue.lines, segments[cue.segment], vttText)];
    return [timing(cue, '.'), name ? voiceTag(name) + text : text, ''];
  });
  return asLines(['WEBVTT', '', ...cues]);
}

/** A name that ends in `--` would form `-->`, which ends the cue, so it gets a space. Parsers trim that from the name. */
const voiceTag = (name: string): string => `<v ${vttText(name)}${name.endsWith('--') ? ' ' : ''}>`;

/** What SubRip players act on: tags, timing arrows, `{\an8}` and `{y:i}` codes, `\N` breaks, and entities. */
const SRT_MARKUP = /<|--(?=>)|\{(?=\\|[a-z]:)|\\(?=[nh{}])|&(?=#?\w+;)/gi;
const WORD_JOINER = '\u2060';

/** SubRip has no escapes, so markup is broken up with a character that does not show. */
const srtText = (line: string): string => line.replace(SRT_MARKUP, `$&${WORD_JOINER}`);

const vttText = (line: string): string => line.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

/** The speaker comes last, so that the other columns are where they are without one. */
function table({ segments }: Transcript, { labels }: Settings): string {
  const rows = spoken(segments).map(({ start, end, text, speaker }) => [
    Math.round(1000 * start),
    Math.round(1000 * end),
    tsvField(text),
    tsvField(labels.get(speaker) ?? ''),
  ]);
  const columns = labels.size > 0 ? 4 : 3;
  return asLines([['start', 'end', 'text', 'speaker'], ...rows].map((row) => row.slice(0, columns).join('\t')));
}

/** Spreadsheets run a cell that starts like a formula, and take an opening quote as the start of a quoted field. */
function tsvField(text: string): string {
  const cell = oneLine(text).replace(/^[=+\-@]/, "'$&");
  return cell.startsWith('"') ? `"${cell.replaceAll('"', '""')}"` : cell;
}
