import { SottoError } from '../../errors.ts';
import { type Bytes, patched, tagAt, viewOf } from './bytes.ts';
import { inspectWave } from './wave-header.ts';

export const CONVERT_REMEDY = 'Convert it to WAV, MP3, M4A, FLAC, Ogg or WebM.';

/** What a file's own structure says about its state. mediabunny reads a cut file to its end without a word. */
export interface Inspection {
  /** The file, with a faulty header mended. */
  bytes: Bytes;
  /** The file is known to end before it should. */
  cut: boolean;
  /** Its header counts the samples, so that it is cut if fewer decode. */
  countsSamples?: boolean;
}

const FOREIGN_FORMATS: [RegExp, string][] = [
  [/^FORM.{4}AIF[FC]/s, 'AIFF'],
  [/^RIFF.{4}AVI /s, 'AVI'],
  [/^#!AMR/, 'AMR'],
  [/^0&\xb2u/, 'Windows Media'],
  [/^caff/, 'CAF'],
  [/^FLV/, 'Flash Video'],
  [/^\.snd/, 'Sun AU'],
  [/^MAC /, "Monkey's Audio"],
  [/^wvpk/, 'WavPack'],
  [/^riff\.\x91/, 'Wave64'],
  [/^\vw/, 'AC-3'],
];

/** Looks a file over by its content, and refuses those that cannot be read. */
export async function inspect(bytes: Bytes): Promise<Inspection> {
  if (bytes.size === 0) throw new SottoError('audio-empty', 'The file is empty (0 bytes). Choose a recording.');
  const head = await bytes.read(0, 64);
  const start = tagAt(head, 0, 64);
  const foreign = FOREIGN_FORMATS.find(([pattern]) => pattern.test(start));
  if (foreign) {
    throw new SottoError('audio-unsupported-codec', `The ${foreign[1]} format is not supported. ${CONVERT_REMEDY}`);
  }
  if (/^(\xef\xbb\xbf)?\s*<(!doctype|html)/i.test(start)) {
    throw new SottoError(
      'audio-unreadable',
      'This is a web page, not audio. Give the recording itself, or its address.',
    );
  }
  if (/^(RIFF|RIFX|RF64|BW64).{4}WAVE/s.test(start)) {
    const { patches, cut } = await inspectWave(bytes);
    return { bytes: patched(bytes, patches), cut };
  }
  if (tagAt(head, 4) === 'ftyp') return { bytes, cut: await isMp4Cut(bytes) };
  if (start.startsWith('OggS')) return { bytes, cut: await isOggCut(bytes) };
  if (start.startsWith('\x1aE\xdf\xa3')) return { bytes, cut: isMatroskaCut(await bytes.read(0, 256), bytes.size) };

  const tagSize = start.startsWith('ID3') ? 10 + head.subarray(6, 10).reduce((sum, byte) => sum * 128 + byte, 0) : 0;
  const firstFrame = tagAt(await bytes.read(tagSize, tagSize + 48), 0, 48);
  return { bytes, cut: tagSize > bytes.size, countsSamples: /^fLaC|Xing|Info|VBRI/.test(firstFrame) };
}

async function isMp4Cut(bytes: Bytes): Promise<boolean> {
  let hasIndex = false;
  let at = 0;
  while (at + 8 <= bytes.size) {
    const box = await bytes.read(at, at + 16);
    const tag = tagAt(box, 4);
    let size = viewOf(box).getUint32(0);
    if (size === 1 && box.length === 16) size = Number(viewOf(box).getBigUint64(8));
    if (size === 0) size = bytes.size - at;
    if (size < 8) break;
    // Walking every fragment would read the whole file. Trailing bytes of another kind are no sign of a cut.
    if (hasIndex && tag === 'moof' && bytes.size > MAX_WALKED_BYTES) return false;
    at += size;
    if (hasIndex && at > bytes.size) return tag === 'mdat' || tag === 'moof';
    if (tag === 'moov' && at <= bytes.size) hasIndex = true;
  }
  if (hasIndex) return false;
  throw new SottoError(
    'audio-truncated',
    'The file is cut short and has lost its index (the MP4 "moov" box), so none of it can be read. ' +
      'Copy or export the recording again.',
  );
}

const MAX_WALKED_BYTES = 16 * 2 ** 20;
const MAX_OGG_PAGE = 27 + 255 + 255 * 255;
const OGG_LAST_PAGE = 4;

async function isOggCut(bytes: Bytes): Promise<boolean> {
  const tail = await bytes.read(Math.max(0, bytes.size - MAX_OGG_PAGE), bytes.size);
  for (let at = tail.length - 27; at >= 0; at--) {
    if (tail[at] !== 0x4f || tagAt(tail, at, 5) !== 'OggS\0') continue;
    const bodyAt = at + 27 + tail[at + 26];
    const end = tail.subarray(at + 27, bodyAt).reduce((sum, size) => sum + size, bodyAt);
    // Voice messages often end on a whole page without the last-page flag, so only a broken page counts.
    return end > tail.length || (end < tail.length && !(tail[at + 5] & OGG_LAST_PAGE));
  }
  return false;
}

function isMatroskaCut(head: Uint8Array, fileSize: number): boolean {
  const header = ebmlSize(head, 4);
  const segment = ebmlSize(head, header.end + header.value + 4);
  return segment.end > fileSize || (segment.known && segment.end + segment.value > fileSize);
}

/** EBML's sizes: leading zero bits give the width, and all ones mean unknown. */
function ebmlSize(head: Uint8Array, at: number): { value: number; end: number; known: boolean } {
  const width = Math.clz32(head[at] ?? 0x80) - 23;
  const top = (head[at] ?? 0) & (0xff >> width);
  const rest = head.subarray(at + 1, at + width);
  const known = top !== 0xff >> width || rest.some((byte) => byte !== 0xff);
  return { value: rest.reduce((sum, byte) => sum * 256 + byte, top), end: at + width, known };
}
