import { type Bytes, tagAt } from '../bytes.ts';

/** The most bytes that a signature looks at. */
export const SIGNATURE_SIZE = 64;

/** How each container begins. Each is too long to turn up in sound by chance. */
const SIGNATURES = {
  wave: /(RIFF|RIFX|RF64|BW64).{4}WAVE/sy,
  avi: /RIFF.{4}AVI /sy,
  aiff: /FORM.{4}AIF[FC]/sy,
  // biome-ignore-start lint/suspicious/noControlCharactersInRegex: these are binary formats
  caf: /caff\0\x01\0\0/y,
  asf: /0&\xb2u\x8ef\xcf\x11/y,
  amr: /#!AMR(-WB)?\n/y,
  ogg: /OggS\0[\x02\x06]/y,
  flac: /fLaC[\0\x80]\0\0"/y,
  mp4: /\0\0\0.ftyp[ -~]{3}/sy,
  matroska: /\x1aE\xdf\xa3.{1,52}(webm|matroska)/sy,
  // biome-ignore-end lint/suspicious/noControlCharactersInRegex: these are binary formats
};

export const ANY_SIGNATURE = new RegExp(
  Object.values(SIGNATURES)
    .map(({ source }) => source)
    .join('|'),
  's',
);

export type ContainerName = keyof typeof SIGNATURES;

export function begins(name: ContainerName, text: string): boolean {
  SIGNATURES[name].lastIndex = 0;
  return SIGNATURES[name].test(text);
}

export const beginsAny = (head: Uint8Array): boolean => ANY_SIGNATURE.exec(tagAt(head, 0, SIGNATURE_SIZE))?.index === 0;

/** What else shows that a file begins: the ID3 tag that most MP3s have. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: it is a binary format
const STARTS = { ...SIGNATURES, id3: /ID3[\x02-\x04]\0[\0\x40\x80][\0-\x07][\0-\x7f]{3}/y };

/** Two bytes of each start and their place in it, by which a long file is searched quickly. */
// biome-ignore format: a table
const MARKS: Record<keyof typeof STARTS, [mark: string, at: number]> = {
  wave: ['WA', 8], avi: ['AV', 8], aiff: ['AI', 8], caf: ['ca', 0], asf: ['0&', 0], amr: ['#!', 0], ogg: ['Og', 0],
  flac: ['fL', 0], mp4: ['ft', 4], matroska: ['\x1aE', 0], id3: ['ID', 0],
};

/** Each place in `data` where a file of this kind begins. */
function* startsIn(data: Uint8Array, name: keyof typeof STARTS): Generator<number> {
  const [mark, markAt] = MARKS[name];
  const [first, second] = [mark.charCodeAt(0), mark.charCodeAt(1)];
  for (let at = data.indexOf(first, markAt); at >= 0; at = data.indexOf(first, at + 1)) {
    STARTS[name].lastIndex = 0;
    if (data[at + 1] === second && STARTS[name].test(tagAt(data, at - markAt, SIGNATURE_SIZE))) yield at - markAt;
  }
}

/**
 * The bytes of a container that may not state its length, up to where another of the kind `name` begins. Use `any` only
 * for raw sound, since a container's data may hold another's signature. The end is found while the bytes are read, so
 * that nothing is read twice: `size` then shrinks, and reads stop there.
 */
export function upToNext(name: ContainerName | 'any', bytes: Bytes): Bytes {
  const names = name === 'any' ? (Object.keys(STARTS) as (keyof typeof STARTS)[]) : [name];
  let { size } = bytes;
  return {
    get size() {
      return size;
    },
    async read(start, end) {
      if (start >= size) return new Uint8Array();
      const data = await bytes.read(start, Math.min(end, size) + SIGNATURE_SIZE);
      for (const at of names.flatMap((kind) => [...startsIn(data, kind)])) {
        if (start + at > 0) size = Math.min(size, start + at);
      }
      return data.subarray(0, Math.min(end, size) - start);
    },
  };
}
