import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Recording } from './corpus.ts';

/** Holds what one run makes, and is served at `/made/`. */
export const SCRATCH = mkdtempSync(join(tmpdir(), 'sotto-bench-'));
process.on('exit', () => rmSync(SCRATCH, { recursive: true, force: true }));

export const RATE = 16_000;
const RAW = ['-f', 's16le', '-ac', '1', '-ar', `${RATE}`];
const decoded = new Map<string, Buffer>();
let made = 0;

/** Clips joined into one WAV file. */
export interface Joined extends Recording {
  seconds: number;
  /** When each clip's speech ends. */
  speechEnds: number[];
}

const ffmpeg = (args: string[]): Buffer => execFileSync('ffmpeg', ['-v', 'error', ...args], { maxBuffer: 2 ** 28 });

/** A recording as 16-bit mono samples. */
export function pcmOf({ path }: Recording): Buffer {
  const pcm = decoded.get(path) ?? ffmpeg(['-i', path, ...RAW, '-']);
  decoded.set(path, pcm);
  return pcm;
}

/** The end of the last 20 ms that come within 26 dB of the loudest. */
function speechEndOf(pcm: Buffer): number {
  const frame = RATE / 50;
  const energies = new Float64Array(Math.ceil(pcm.length / 2 / frame));
  for (let at = 0; at < pcm.length / 2; at++) energies[Math.floor(at / frame)] += pcm.readInt16LE(2 * at) ** 2;
  const floor = Math.max(...energies) / 400;
  return (energies.findLastIndex((energy) => energy > floor) + 1) / 50;
}

/** Joins clips, with `lead` seconds of silence first and `gap` seconds after each. */
export function joinClips(clips: Recording[], { sampleRate = RATE, lead = 0, gap = 0 } = {}): Joined {
  const name = `${made++}.wav`;
  const path = join(SCRATCH, name);
  const raw = `${path}.raw`;
  let seconds = 0;
  const append = (pcm: Buffer) => {
    appendFileSync(raw, pcm);
    seconds += pcm.length / 2 / RATE;
  };
  const silence = (length: number) => Buffer.alloc(2 * Math.round(length * RATE));
  append(silence(lead));
  const speechEnds = clips.map((clip) => {
    const end = seconds + speechEndOf(pcmOf(clip));
    append(Buffer.concat([pcmOf(clip), silence(gap)]));
    return end;
  });
  ffmpeg([...RAW, '-i', raw, '-ar', `${sampleRate}`, '-bitexact', path]);
  rmSync(raw);
  const reference = clips.map((clip) => clip.reference).join(' ');
  return { id: `${clips[0].id}+${clips.length - 1}`, path, url: `/made/${name}`, reference, seconds, speechEnds };
}

/** The same speech as another sound: 16-bit mono samples. */
export function withSound<Speech extends Recording>(recording: Speech, pcm: Buffer, sampleRate = RATE): Speech {
  const name = `${made++}.wav`;
  const path = join(SCRATCH, name);
  execFileSync('ffmpeg', ['-v', 'error', ...RAW, '-ar', `${sampleRate}`, '-i', '-', '-bitexact', path], { input: pcm });
  return { ...recording, path, url: `/made/${name}` };
}

/** Adds seeded pink noise, `snr` decibels below the recording's mean power. */
export function withNoise(recording: Joined, snr: number): Joined {
  const samplesOf = (pcm: Buffer) => Int16Array.from({ length: pcm.length / 2 }, (_, at) => pcm.readInt16LE(2 * at));
  const power = (samples: Int16Array) => samples.reduce((sum, sample) => sum + sample ** 2, 0) / samples.length;
  const source = `anoisesrc=color=pink:seed=1:sample_rate=${RATE}:duration=${recording.seconds + 1}`;
  const [speech, noise] = [pcmOf(recording), ffmpeg(['-f', 'lavfi', '-i', source, ...RAW, '-'])].map(samplesOf);
  const gain = Math.sqrt(power(speech) / power(noise) / 10 ** (snr / 10));
  const mixed = speech.map((sample, at) => Math.max(-32_768, Math.min(32_767, sample + gain * noise[at])));
  return withSound(recording, Buffer.from(mixed.buffer));
}
