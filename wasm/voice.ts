// The layers of Silero VAD, in floats. src/audio/vad/silero.ts puts them together.
import { powerSpectra, storeTransposed } from './spectrum';
import { madd, sigmoid, tanh } from './vector';

/** The network's sizes, as in src/audio/vad/silero-weights.ts. */
const FRAME_SIZE: usize = 256;
const FREQUENCY_ROOM: usize = 132;
const FIRST_OUTPUTS: usize = 128;
const STATE_SIZE: usize = 128;
/** The bytes of eight columns of recurrent weights. */
const PANEL: usize = STATE_SIZE * 32;

/** A chunk with its context, and the mirror image that follows it. */
const HEARD: usize = 576;
const MIRRORED: usize = 64;

/** Writes `gain × x + offset` for a chunk and the context before it, and then the mirror image of its end. */
export function padChunk(x: usize, gain: f32, offset: f32, out: usize): void {
  const gains = f32x4.splat(gain);
  const offsets = f32x4.splat(offset);
  for (let at: usize = 0; at < HEARD * 4; at += 16) v128.store(out + at, madd(v128.load(x + at), gains, offsets));
  const last = out + (HEARD - 1) * 4;
  for (let at: usize = 4; at <= MIRRORED * 4; at += 4) store<f32>(last + at, load<f32>(last - at));
}

/**
 * The magnitudes of one padded chunk's four frames, which overlap by half, as the six [term][frequency] inputs of
 * Winograd's convolution F(4, 3). The frames before and after them are zeros.
 */
export function spectra(samples: usize, plan: usize, out: usize): void {
  const term = FREQUENCY_ROOM * 4;
  let powers = powerSpectra(samples, FRAME_SIZE, FRAME_SIZE / 2, plan);
  for (let at = out; at < out + term; at += 16, powers += 64) {
    inline.always(
      storeTransposed(at, term, v128.load(powers), v128.load(powers, 16), v128.load(powers, 32), v128.load(powers, 48)),
    );
    const first = f32x4.sqrt(v128.load(at));
    const second = f32x4.sqrt(v128.load(at + term));
    const third = f32x4.sqrt(v128.load(at + 2 * term));
    const fourth = f32x4.sqrt(v128.load(at + 3 * term));
    const wideEven = f32x4.sub(fourth, twice(twice(second)));
    const wideOdd = f32x4.sub(third, twice(twice(first)));
    const even = f32x4.sub(fourth, second);
    const odd = twice(f32x4.sub(third, first));
    v128.store(at, f32x4.sub(wideEven, second));
    v128.store(at + term, f32x4.add(wideEven, wideOdd));
    v128.store(at + 2 * term, f32x4.sub(wideEven, wideOdd));
    v128.store(at + 3 * term, f32x4.add(even, odd));
    v128.store(at + 4 * term, f32x4.sub(even, odd));
    v128.store(at + 5 * term, f32x4.neg(f32x4.add(twice(odd), third)));
  }
}

function twice(x: v128): v128 {
  return f32x4.add(x, x);
}

/** Turns the six products of that convolution into its four frames, in place. */
export function joinTerms(x: usize): void {
  const term = FIRST_OUTPUTS * 4;
  for (let at = x; at < x + term; at += 16) {
    const nearSum = f32x4.add(v128.load(at + term), v128.load(at + 2 * term));
    const near = f32x4.sub(v128.load(at + term), v128.load(at + 2 * term));
    const farSum = f32x4.add(v128.load(at + 3 * term), v128.load(at + 4 * term));
    const far = twice(f32x4.sub(v128.load(at + 3 * term), v128.load(at + 4 * term)));
    v128.store(at, f32x4.add(v128.load(at), f32x4.add(nearSum, farSum)));
    v128.store(at + term, f32x4.add(near, far));
    v128.store(at + 2 * term, f32x4.add(nearSum, twice(twice(farSum))));
    v128.store(at + 3 * term, f32x4.add(f32x4.add(near, twice(twice(far))), v128.load(at + 5 * term)));
  }
}

/** On the first `width` values of rows that are `stride` bytes apart. */
export function relu(x: usize, stride: usize, rows: usize, width: usize): void {
  for (let row = x; row < x + rows * stride; row += stride) {
    for (let at = row; at < row + width * 4; at += 16) v128.store(at, f32x4.pmax(v128.load(at), f32x4.splat(0)));
  }
}

/** Adds `hidden` times four panels of weights to 32 `sums`. */
function addFourPanels(hidden: usize, weights: usize, sums: usize): void {
  let low0 = v128.load(sums);
  let high0 = v128.load(sums, 16);
  let low1 = v128.load(sums, 32);
  let high1 = v128.load(sums, 48);
  let low2 = v128.load(sums, 64);
  let high2 = v128.load(sums, 80);
  let low3 = v128.load(sums, 96);
  let high3 = v128.load(sums, 112);
  for (let unit = hidden; unit < hidden + STATE_SIZE * 4; unit += 4, weights += 32) {
    const value = v128.load32_splat(unit);
    low0 = madd(value, v128.load(weights), low0);
    high0 = madd(value, v128.load(weights, 16), high0);
    low1 = madd(value, v128.load(weights, PANEL), low1);
    high1 = madd(value, v128.load(weights, PANEL + 16), high1);
    low2 = madd(value, v128.load(weights, 2 * PANEL), low2);
    high2 = madd(value, v128.load(weights, 2 * PANEL + 16), high2);
    low3 = madd(value, v128.load(weights, 3 * PANEL), low3);
    high3 = madd(value, v128.load(weights, 3 * PANEL + 16), high3);
  }
  v128.store(sums, low0);
  v128.store(sums, high0, 16);
  v128.store(sums, low1, 32);
  v128.store(sums, high1, 48);
  v128.store(sums, low2, 64);
  v128.store(sums, high2, 80);
  v128.store(sums, low3, 96);
  v128.store(sums, high3, 112);
}

/**
 * One step of an LSTM. `gates` holds the input's share of the input, forget, cell and output gates. `state` holds the
 * hidden state and then the cell's, and the new hidden state is also written to `out`.
 */
export function lstmStep(gates: usize, weights: usize, state: usize, out: usize): void {
  const bytes = STATE_SIZE * 4;
  for (let at: usize = 0; at < 4 * bytes; at += 128) addFourPanels(state, weights + at * STATE_SIZE, gates + at);
  for (let at: usize = 0; at < bytes; at += 16) {
    const written = f32x4.mul(sigmoid(v128.load(gates + at)), tanh(v128.load(gates + 2 * bytes + at)));
    const cell = madd(sigmoid(v128.load(gates + bytes + at)), v128.load(state + bytes + at), written);
    const hidden = f32x4.mul(sigmoid(v128.load(gates + 3 * bytes + at)), tanh(cell));
    v128.store(state + bytes + at, cell);
    v128.store(state + at, hidden);
    v128.store(out + at, hidden);
  }
}
