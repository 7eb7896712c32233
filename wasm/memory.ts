// Keys and values, rounded as the columns of attention's two products.
//
// Both lose their centre first, which leaves more levels for what tells them apart. Softmax ignores the keys' centre,
// and the values' is added back, since the weights sum to 1.
import { columnBlockBytes, PANEL_COLUMNS, panelBytes } from './product';
import { roundColumn, roundColumnBlock } from './rounding';
import { addScaled, IMPOSSIBLE, LOG2_E, roundUp } from './vector';

/** The block of both products. Attention's weights differ widely, so each scale serves fewer of them than it could. */
export const BLOCK: usize = 128;
/** Any centre gives the right result, so the mean of a sample will do. */
const KEYS_A_SAMPLE: usize = 8;

/** The keys, or a head's width, with the padding that a product's depth needs. */
export function padded(count: usize): usize {
  return roundUp(count, 16);
}

/** A head's part of a memory is its keys' centre, its values' centre, zeros, biases, keys and values, in that order. */
export function valueCentreOf(head: usize, headWidth: usize): usize {
  return head + headWidth * 4;
}

export function zerosOf(head: usize, headWidth: usize): usize {
  return head + headWidth * 8;
}

export function biasesOf(head: usize, headWidth: usize): usize {
  return head + headWidth * 12;
}

export function keysOf(head: usize, keys: usize, headWidth: usize): usize {
  return biasesOf(head, headWidth) + padded(keys) * 4;
}

export function valuesOf(head: usize, keys: usize, headWidth: usize): usize {
  return keysOf(head, keys, headWidth) + (padded(keys) / PANEL_COLUMNS) * panelBytes(padded(headWidth), BLOCK);
}

/** The size of a head's part. */
export function headBytes(keys: usize, headWidth: usize): usize {
  return roundUp(valuesOf(0, keys, headWidth) + (headWidth / PANEL_COLUMNS) * panelBytes(padded(keys), BLOCK), 64);
}

/** `rows` lists the address of each key, and the vectors lie `skip` bytes after those. */
export function findCentre(rows: usize, keys: usize, skip: usize, bytes: usize, centre: usize): void {
  const share = f32(1) / f32((keys + KEYS_A_SAMPLE - 1) / KEYS_A_SAMPLE);
  memory.fill(centre, 0, bytes);
  for (let key: usize = 0; key < keys; key += KEYS_A_SAMPLE) {
    addScaled(share, load<usize>(rows + key * 4) + skip, centre, bytes, centre);
  }
}

/** The head must have its centre. Keys are scaled so that the product gives logits in base 2. Padding has an impossible bias. */
export function packKeys(
  head: usize,
  rows: usize,
  keys: usize,
  headWidth: usize,
  keyBias: usize,
  scratch: usize,
): void {
  const depth = padded(headWidth);
  const temperature = LOG2_E / sqrt(f32(headWidth));
  const packed = keysOf(head, keys, headWidth);
  const stride = panelBytes(depth, BLOCK);
  memory.fill(scratch, 0, depth * 4);
  for (let key: usize = 0; key < padded(keys); key++) {
    inline.always(addScaled(-1, head, load<usize>(rows + key * 4), headWidth * 4, scratch));
    roundColumn(scratch, depth, BLOCK, temperature, packed + (key / PANEL_COLUMNS) * stride, key % PANEL_COLUMNS);
    const bias: f32 = key >= keys ? IMPOSSIBLE : keyBias ? load<f32>(keyBias + key * 4) * LOG2_E : 0;
    store<f32>(biasesOf(head, headWidth) + key * 4, bias);
  }
}

/** Writes four vectors of `bytes` bytes, less `centre`, as columns of `out`, whose rows are `BLOCK` floats apart. */
function transposeFour(rows: usize, skip: usize, bytes: usize, centre: usize, out: usize): void {
  for (let at: usize = 0; at < bytes; at += 16, out += 4 * BLOCK * 4) {
    const middle = v128.load(centre + at);
    const a = f32x4.sub(v128.load(load<usize>(rows) + skip + at), middle);
    const b = f32x4.sub(v128.load(load<usize>(rows, 4) + skip + at), middle);
    const c = f32x4.sub(v128.load(load<usize>(rows, 8) + skip + at), middle);
    const d = f32x4.sub(v128.load(load<usize>(rows, 12) + skip + at), middle);
    const lowAB = f32x4.shuffle(a, b, 0, 4, 1, 5);
    const lowCD = f32x4.shuffle(c, d, 0, 4, 1, 5);
    const highAB = f32x4.shuffle(a, b, 2, 6, 3, 7);
    const highCD = f32x4.shuffle(c, d, 2, 6, 3, 7);
    v128.store(out, f32x4.shuffle(lowAB, lowCD, 0, 1, 4, 5));
    v128.store(out, f32x4.shuffle(lowAB, lowCD, 2, 3, 6, 7), BLOCK * 4);
    v128.store(out, f32x4.shuffle(highAB, highCD, 0, 1, 4, 5), 2 * BLOCK * 4);
    v128.store(out, f32x4.shuffle(highAB, highCD, 2, 3, 6, 7), 3 * BLOCK * 4);
  }
}

/** The head must have its centre. Values lie `skip` bytes after their keys, and `block` is at most `BLOCK`. */
export function packValues(
  head: usize,
  rows: usize,
  keys: usize,
  headWidth: usize,
  skip: usize,
  block: usize,
  scratch: usize,
): void {
  const depth = padded(keys);
  const centre = valueCentreOf(head, headWidth);
  const stride = panelBytes(depth, block);
  memory.fill(zerosOf(head, headWidth), 0, headWidth * 4);
  let packed = valuesOf(head, keys, headWidth);
  for (let first: usize = 0; first < depth; first += block, packed += columnBlockBytes(block)) {
    const count = min(block, depth - first);
    for (let key: usize = 0; key < count; key += 4) {
      transposeFour(rows + (first + key) * 4, skip, headWidth * 4, centre, scratch + key * 4);
    }
    for (let column: usize = 0; column < headWidth; column++) {
      const panel = packed + (column / PANEL_COLUMNS) * stride;
      roundColumnBlock(scratch + column * BLOCK * 4, count, 1, panel, column % PANEL_COLUMNS);
    }
  }
}

/** Lists the addresses of `keys` keys at `rows`: `ownKeys` of `own`, then `tail`'s. Padding repeats the last key. */
export function listKeys(
  own: usize,
  ownStride: usize,
  ownKeys: usize,
  tail: usize,
  tailStride: usize,
  keys: usize,
  rows: usize,
): void {
  for (let place: usize = 0; place < padded(keys); place++) {
    const key = min(place, keys - 1);
    store<usize>(rows + place * 4, key < ownKeys ? own + key * ownStride : tail + (key - ownKeys) * tailStride);
  }
}

/** Fills `memory` from rows of [key, value]. A task is one head's keys, or its values. */
export function packMemory(
  task: usize,
  scratch: usize,
  keysValues: usize,
  stride: usize,
  keys: usize,
  keyBias: usize,
  heads: usize,
  headWidth: usize,
  memory: usize,
): void {
  const index = task % heads;
  const bytes = headWidth * 4;
  const head = memory + index * headBytes(keys, headWidth);
  const free = scratch + padded(keys) * 4;
  listKeys(keysValues + index * bytes, stride, keys, 0, 0, keys, scratch);
  if (task < heads) {
    findCentre(scratch, keys, 0, bytes, head);
    packKeys(head, scratch, keys, headWidth, keyBias, free);
  } else {
    findCentre(scratch, keys, heads * bytes, bytes, valueCentreOf(head, headWidth));
    packValues(head, scratch, keys, headWidth, heads * bytes, BLOCK, free);
  }
}
