// The layers of Silero VAD, in floats. src/audio/vad/silero.ts puts them together.
import { powerSpectra } from './spectrum';
import { madd, sigmoid, tanh } from './vector';

/** The network's sizes, as in src/audio/vad/silero-weights.ts. */
const FRAME_SIZE: usize = 256;
const FREQUENCIES: usize = FRAME_SIZE / 2 + 1;
const STATE_SIZE: usize = 128;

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

/** Writes [frame][frequency] magnitudes for the four frames of one padded chunk, which overlap by half. */
export function spectra(samples: usize, plan: usize, out: usize): void {
  const powers = powerSpectra(samples, FRAME_SIZE, FRAME_SIZE / 2, plan);
  for (let bin: usize = 0; bin < FREQUENCIES; bin++, out += 4) {
    const magnitudes = f32x4.sqrt(v128.load(powers + bin * 16));
    v128.store32_lane(out, magnitudes, 0);
    v128.store32_lane(out, magnitudes, 1, FREQUENCIES * 4);
    v128.store32_lane(out, magnitudes, 2, FREQUENCIES * 8);
    v128.store32_lane(out, magnitudes, 3, FREQUENCIES * 12);
  }
}

export function relu(x: usize, count: usize): void {
  for (let at = x; at < x + count * 4; at += 16) v128.store(at, f32x4.pmax(v128.load(at), f32x4.splat(0)));
}

/** Adds `hidden` times four panels of weights to 32 `sums`. */
function addFourPanels(hidden: usize, weights: usize, sums: usize): void {
  const panel = STATE_SIZE * 32;
  for (let half: usize = 0; half < 32; half += 16) {
    let first = v128.load(sums + half);
    let second = v128.load(sums + half, 32);
    let third = v128.load(sums + half, 64);
    let fourth = v128.load(sums + half, 96);
    for (let unit = hidden, at = weights + half; unit < hidden + STATE_SIZE * 4; unit += 4, at += 32) {
      const value = v128.load32_splat(unit);
      first = madd(value, v128.load(at), first);
      second = madd(value, v128.load(at + panel), second);
      third = madd(value, v128.load(at + 2 * panel), third);
      fourth = madd(value, v128.load(at + 3 * panel), fourth);
    }
    v128.store(sums + half, first);
    v128.store(sums + half, second, 32);
    v128.store(sums + half, third, 64);
    v128.store(sums + half, fourth, 96);
  }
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
