// Makes test audio in the browser, without Sotto's own code.
export const RATE = 16_000;

const FIXTURES = import.meta.glob('../fixtures/audio/*', { query: '?url&no-inline', import: 'default', eager: true });

export const fixtureUrl = (name) => new URL(FIXTURES[`../fixtures/audio/${name}`], location.href).href;

export const fixture = async (name) => (await fetch(fixtureUrl(name))).blob();

/** A file's first channel, as the browser decodes it. */
export async function samplesOf(file, rate = RATE) {
  const context = new OfflineAudioContext(1, 1, rate);
  return (await context.decodeAudioData(await file.arrayBuffer())).getChannelData(0);
}

export const fixtureSamples = async (name, rate = RATE) => samplesOf(await fixture(name), rate);

export function join(...parts) {
  const joined = new Float32Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

/** Some clips joined, with every quiet 20 ms left out that is not beside a loud one. */
export function withoutPauses(clips) {
  const step = RATE / 50;
  const frames = clips.flatMap((clip) =>
    Array.from({ length: Math.floor(clip.length / step) }, (_, at) => clip.subarray(at * step, (at + 1) * step)),
  );
  const loud = frames.map((frame) => frame.some((sample) => Math.abs(sample) > 0.02));
  return join(...frames.filter((_, at) => loud[at] || loud[at - 1] || loud[at + 1]));
}

export const scale = (samples, gain) => samples.map((sample) => sample * gain);

const sound = (seconds, at) => new Float32Array(Math.round(seconds * RATE)).map((_, i) => at(i / RATE));
const sine = (hertz, time) => Math.sin(2 * Math.PI * hertz * time);

export const silence = (seconds) => new Float32Array(Math.round(seconds * RATE));

/** White noise, or with `smoothing` near 1, a rumble. */
export function noise(seconds, level, smoothing = 0) {
  let seed = 7;
  let value = 0;
  return sound(seconds, () => {
    seed = (seed * 48271) % 2147483647;
    value = smoothing * value + Math.sqrt(1 - smoothing ** 2) * (seed / 2147483647 - 0.5);
    return value * level * Math.sqrt(12);
  });
}

const hum = (seconds, hertz, level) =>
  sound(seconds, (time) => level * [1, 2, 3, 4, 5].reduce((sum, k) => sum + sine(k * hertz, time) / k, 0));

/** Sounds that are not speech, each made to a given length. */
export const NOT_SPEECH = {
  silence,
  'an offset from zero': (seconds) => sound(seconds, () => 0.2),
  'faint noise': (seconds) => noise(seconds, 0.0005),
  'loud noise': (seconds) => noise(seconds, 0.2),
  rumble: (seconds) => noise(seconds, 0.1, 0.98),
  '50 Hz hum': (seconds) => hum(seconds, 50, 0.1),
  '120 Hz hum': (seconds) => hum(seconds, 120, 0.01),
  'a steady tone': (seconds) => sound(seconds, (time) => 0.3 * sine(440, time)),
  beeps: (seconds) => sound(seconds, (time) => (time % 1 < 0.4 ? 0.3 * sine(1000, time) : 0)),
  'a ringing tone': (seconds) =>
    sound(seconds, (time) => (time % 3 < 1 ? 0.2 * (sine(440, time) + sine(480, time)) : 0)),
  'a sweep': (seconds) => sound(seconds, (time) => 0.3 * sine(100 + 150 * (time % 10), time % 10)),
  clicks: (seconds) => sound(seconds, (time) => (time % 0.7 < 0.001 ? 0.8 : 0)),
};

/** A WAV file. The options give it the oddities that real ones have. */
export function wav(channels, options = {}) {
  const { rate = RATE, bits = 16, float = false, extensible = false, rf64 = false, trailer = '' } = options;
  const width = Math.ceil(bits / 8);
  const data = new DataView(new ArrayBuffer(channels[0].length * channels.length * width));
  for (let i = 0; i < data.byteLength / width; i++) {
    const sample = channels[i % channels.length][Math.floor(i / channels.length)];
    if (float) data[`setFloat${bits}`](i * width, sample, true);
    else {
      const top = 2 ** (8 * width - 1);
      const value = Math.max(-top, Math.min(top - 1, Math.round(sample * top))) + (width === 1 ? 128 : 0);
      for (let byte = 0; byte < width; byte++) data.setUint8(i * width + byte, value >> (8 * byte));
    }
  }
  const u16 = (...values) => Uint16Array.from(values);
  const u32 = (...values) => Uint32Array.from(values);
  const tag = float ? 3 : 1;
  const frame = channels.length * width;
  const format = new Blob([
    u16(extensible ? 0xfffe : tag, channels.length),
    u32(rate, rate * frame),
    u16(frame, bits),
    ...(extensible ? [u16(22, bits), u32(options.mask ?? 0, tag, 0x00100000, 0xaa000080, 0x719b3800)] : []),
  ]);
  const dataSize = options.dataSize ?? data.byteLength;
  const riffSize = options.riffSize ?? 20 + format.size + dataSize + trailer.length + (rf64 ? 36 : 0);
  const head = rf64
    ? ['RF64', u32(-1), 'WAVEds64', u32(28, riffSize, 0, dataSize, 0, 0, 0, 0)]
    : ['RIFF', u32(riffSize), 'WAVE'];
  return new Blob([...head, 'fmt ', u32(format.size), format, 'data', u32(rf64 ? -1 : dataSize), data, trailer]);
}
