// Finds the parts of a file by their content. mediabunny takes a file for one container, and reads none joined on to it.
import { SottoError } from '../../../errors.ts';
import { type Bytes, sliced, tagAt } from '../bytes.ts';
import { notAudio, unsupportedFormat } from '../faults.ts';
import { openAiff } from './aiff.ts';
import { openAmr } from './amr.ts';
import { openAsf } from './asf.ts';
import { openAvi } from './avi.ts';
import { openCaf } from './caf.ts';
import { openFlac } from './flac.ts';
import { findFrames, openFrameStream } from './frame-stream.ts';
import { openUnknown } from './library.ts';
import { openMatroska } from './matroska.ts';
import { openMp4 } from './mp4.ts';
import { openOgg } from './ogg.ts';
import { ANY_SIGNATURE, begins, type ContainerName, SIGNATURE_SIZE } from './signatures.ts';
import { afterTags } from './tags.ts';
import { upToLastPacket } from './transport-stream.ts';
import type { Part } from './types.ts';
import { openWave } from './wave.ts';

type Opener = (bytes: Bytes, signal: AbortSignal) => Promise<Part>;

const OPENERS: Record<ContainerName, Opener> = {
  wave: openWave,
  avi: openAvi,
  aiff: openAiff,
  caf: openCaf,
  asf: openAsf,
  amr: openAmr,
  ogg: openOgg,
  flac: openFlac,
  mp4: openMp4,
  matroska: openMatroska,
};

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: these are binary formats
const FOREIGN_FORMATS: [RegExp, string][] = [
  [/^FLV/, 'Flash Video'],
  [/^\.snd/, 'Sun AU'],
  [/^MAC /, "Monkey's Audio"],
  [/^wvpk/, 'WavPack'],
  [/^TTA1/, 'True Audio'],
  [/^riff\.\x91/, 'Wave64'],
  [/^(\.RMF|\.ra\xfd)/, 'RealMedia'],
  [/^\0\0\x01\xba/, 'MPEG program stream (MPG, VOB)'],
  [/^\x06\x0e\+4/, 'MXF'],
  [/^\x7f\xfe\x80\x01/, 'DTS'],
  [/^(DSD |FRM8)/, 'DSD'],
  [/^#!AMR/, 'multichannel AMR'],
  [/^\x02?#!SILK/, 'SILK (WeChat)'],
  [/^RIFF.{4}QLCM/s, 'QCELP'],
  [/^[\x02\x03]ds[s2]/, 'DSS dictation'],
  [/^MS_VOICE/, 'Sony dictation'],
  [/^NIST_1A/, 'NIST SPHERE'],
  [/^Creative Voice/, 'Creative Voice'],
];
/** Other files, which may have sound somewhere inside. */
const NOT_AUDIO = /^(PK\x03\x04|%PDF|\x89PNG|\xff\xd8\xff|Rar!|7z\xbc)/;
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: these are binary formats

/** How far into a file its first sound is looked for. */
const MAX_LEADING_BYTES = 2 ** 20;
const SEARCH_STEP = 16 * 1024;

/** Where a part begins, and how to open it. */
export interface Found {
  start: number;
  /** The bytes before it that are neither tags nor sound. */
  skipped: number;
  open?: (signal: AbortSignal) => Promise<Part>;
}

function containerOf(head: string): Opener | undefined {
  const name = (Object.keys(OPENERS) as ContainerName[]).find((candidate) => begins(candidate, head));
  return name && OPENERS[name];
}

/** The next part at or after `from`. Where there is none, `open` is missing. */
export async function findPart(bytes: Bytes, from: number, limit = bytes.size): Promise<Found> {
  const first = await afterTags(bytes, from);
  for (let at = first; at < Math.min(bytes.size, first + limit); at += SEARCH_STEP) {
    const text = tagAt(await bytes.read(at, at + SEARCH_STEP + SIGNATURE_SIZE), 0, SEARCH_STEP + SIGNATURE_SIZE);
    const container = ANY_SIGNATURE.exec(text);
    const frames = await findFrames(bytes, at, at + (container?.index ?? SEARCH_STEP), at === first);
    if (frames === undefined && !container) continue;
    const start = frames ?? at + (container?.index ?? 0);
    const opener = (frames === undefined && containerOf(text.slice(start - at))) || openFrameStream;
    return { start, skipped: start - first, open: (signal) => opener(sliced(bytes, start), signal) };
  }
  return { start: bytes.size, skipped: Math.max(0, bytes.size - first) };
}

/** Opens the first part of a file, or refuses the file. */
export async function openFirstPart(bytes: Bytes, signal: AbortSignal): Promise<Found & { part: Part }> {
  if (bytes.size === 0) throw new SottoError('audio-empty', 'The file is empty (0 bytes). Choose a recording.');
  const start = await afterTags(bytes, 0);
  if (start > bytes.size) return { start, skipped: 0, part: { tracks: [], size: 0, cut: true } };
  const rest = sliced(bytes, start);
  const head = tagAt(await rest.read(0, SIGNATURE_SIZE), 0, SIGNATURE_SIZE);
  // Old QuickTime files have no signature.
  const opener = containerOf(head) ?? (/^.{4}(ftyp|moov|mdat|wide)/s.test(head) ? openMp4 : undefined);
  if (opener) return { start, skipped: 0, part: await opener(rest, signal) };

  const foreign = FOREIGN_FORMATS.find(([pattern]) => pattern.test(head));
  if (foreign) throw unsupportedFormat(foreign[1]);
  if (NOT_AUDIO.test(head)) throw notAudio();
  if (/^(\xef\xbb\xbf)?\s*<(!doctype|html)/i.test(head)) {
    throw new SottoError(
      'audio-unreadable',
      'This is a web page, not audio. Give the recording itself, or its address.',
    );
  }
  const part = await openUnknown(await upToLastPacket(rest), signal);
  if (part) return { start, skipped: 0, part };
  const found = await findPart(bytes, start, MAX_LEADING_BYTES);
  if (!found.open) throw notAudio();
  return { ...found, part: await found.open(signal) };
}
