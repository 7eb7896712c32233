// Ogg's pages, as in RFC 3533. mediabunny does not export its own reader of them; ogg.ts says why one is needed.
import { type Bytes, tagAt, viewOf } from '../bytes.ts';

const HEADER_SIZE = 27;
const MAX_PAGE_SIZE = HEADER_SIZE + 255 + 255 * 255;
export const PAGE_FLAG = { continued: 1, first: 2, last: 4 };

export interface Page {
  start: number;
  /** Beyond the file's end if the page is cut. */
  end: number;
  flags: number;
  /** The count of samples up to the last packet that ends on this page; -1 if none does. */
  granule: number;
  serial: number;
  sequence: number;
  /** The sizes of its segments. One of 255 bytes does not end its packet. */
  lacing: Uint8Array;
}

function pageIn(data: Uint8Array, at: number, offset: number): Page | undefined {
  if (data[at] !== 0x4f || at + HEADER_SIZE > data.length || tagAt(data, at, 5) !== 'OggS\0') return undefined;
  const view = viewOf(data.subarray(at));
  const bodyAt = at + HEADER_SIZE + data[at + 26];
  const lacing = data.subarray(at + HEADER_SIZE, bodyAt);
  return {
    start: offset + at,
    end: lacing.reduce((sum, size) => sum + size, offset + bodyAt),
    flags: data[at + 5],
    granule: Number(view.getBigInt64(6, true)),
    serial: view.getUint32(14, true),
    sequence: view.getUint32(18, true),
    lacing,
  };
}

export const bodyOf = (bytes: Bytes, { start, end, lacing }: Page): Promise<Uint8Array> =>
  bytes.read(start + HEADER_SIZE + lacing.length, end);

export const pageAt = async (bytes: Bytes, at: number): Promise<Page | undefined> =>
  pageIn(await bytes.read(at, at + HEADER_SIZE + 255), 0, at);

/** The first page at or after `from`. */
export async function findPage(bytes: Bytes, from: number): Promise<Page | undefined> {
  for (let start = from; start < bytes.size; start += MAX_PAGE_SIZE) {
    const data = await bytes.read(start, start + MAX_PAGE_SIZE + HEADER_SIZE);
    for (let at = 0; at < MAX_PAGE_SIZE; at++) if (pageIn(data, at, start)) return pageAt(bytes, start + at);
  }
  return undefined;
}

export async function lastPage(bytes: Bytes): Promise<Page | undefined> {
  const start = Math.max(0, bytes.size - MAX_PAGE_SIZE);
  const data = await bytes.read(start, bytes.size);
  for (let at = data.length - HEADER_SIZE; at >= 0; at--) {
    const page = pageIn(data, at, start);
    if (page) return page;
  }
  return undefined;
}
