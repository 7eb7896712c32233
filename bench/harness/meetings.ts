// Simulated meetings: readers who share one room and one microphone, with short turns, uneven shares and some overlap.
import { readFileSync } from 'node:fs';
import type { Span } from '../../src/audio/types.ts';
import type { Recording } from './corpus.ts';
import { seeded } from './name-lists.ts';
import { pcmOf, RATE, withSound } from './recordings.ts';

/** Someone speaks, from one second to another. */
export interface Turn extends Span {
  speaker: string;
}

/** A recording, with who speaks when. */
export interface Meeting extends Recording {
  turns: Turn[];
}

/** In seconds. A turn's length is drawn evenly on a log scale. */
const [TURN, PAUSE, OVERLAP, SHARE] = [
  [0.8, 10],
  [0.05, 0.6],
  [0.1, 0.6],
  [8, 50],
] as const;
const OVERLAPPING_SHARE = 0.15;
const ECHOES = 150;
const FRAME = RATE / 50;

/** The turns in a file of NIST's RTTM format. */
export function readTurns(path: string): Turn[] {
  const rows = readFileSync(path, 'utf8').trim().split('\n');
  return rows.map((row) => {
    const fields = row.split(' ');
    return { speaker: fields[7], start: Number(fields[3]), end: Number(fields[3]) + Number(fields[4]) };
  });
}

type Between = (range: readonly [number, number]) => number;

/** A reader's clips at one level, as frames of 20 ms, with no pause over a fifth of a second. */
function framesOf(clips: Recording[]): { samples: Float32Array; power: number }[] {
  const pcm = Buffer.concat(clips.map(pcmOf));
  const frames = Array.from({ length: Math.floor(pcm.length / 2 / FRAME) }, (_, frame) => {
    const samples = Float32Array.from({ length: FRAME }, (_, at) => pcm.readInt16LE(2 * (frame * FRAME + at)));
    return { samples, power: samples.reduce((sum, sample) => sum + sample ** 2, 0) / FRAME };
  });
  const loud = frames.map(({ power }) => power).sort((a, b) => b - a)[Math.floor(frames.length / 20)];
  return frames
    .filter((_, at) => frames.slice(Math.max(0, at - 5), at + 6).some(({ power }) => power > loud / 300))
    .map(({ samples, power }) => ({ samples: samples.map((sample) => (2000 * sample) / Math.sqrt(loud)), power }));
}

/** One seat's direct sound and echoes, which die away in `decay` seconds. */
function seatOf(between: Between, decay: number): { delay: number; gain: number }[] {
  const echoes = Array.from({ length: ECHOES }, () => {
    const time = between([0.002, decay / 2]);
    return { delay: Math.round(time * RATE), gain: between([-1, 1]) * Math.exp((-6.9 * time) / decay) };
  });
  const scale = 10 ** between([-0.4, 0]) / Math.hypot(...echoes.map(({ gain }) => gain));
  const level = 10 ** between([-0.2, 0.2]);
  const all = [{ delay: 0, gain: 1 / scale }, ...echoes];
  return all.map(({ delay, gain }) => ({ delay, gain: gain * scale * level }));
}

/** Each of the `readers` is a list of one person's clips. */
export function simulateMeeting(readers: Recording[][], seed: number): Meeting {
  const random = seeded(seed);
  const between: Between = ([low, high]) => low + (high - low) * random();
  const decay = between([0.25, 0.6]);
  const people = readers.map((clips) => ({
    speaker: clips[0].id.split('-')[0],
    frames: framesOf(clips).slice(0, 50 * between(SHARE)),
    seat: seatOf(between, decay),
  }));
  const sound = new Float32Array(2 * FRAME * people.reduce((sum, { frames }) => sum + frames.length, 100));
  const turns: Turn[] = [];
  for (let time = 0.2; people.some(({ frames }) => frames.length > 0); ) {
    const left = people.filter(({ frames }) => frames.length > 0);
    const others = left.filter(({ speaker }) => left.length === 1 || speaker !== turns.at(-1)?.speaker);
    const bids = others.map(({ frames }) => frames.length * between([0, 1]));
    const { speaker, frames, seat } = others[bids.indexOf(Math.max(...bids))];
    // A turn ends at the quietest of the next frames, which is seldom inside a word.
    const least = Math.round(50 * Math.exp(between([Math.log(TURN[0]), Math.log(TURN[1])])));
    const ends = frames.slice(least, least + 25).map(({ power }) => power);
    const said = frames.splice(0, ends.length < 25 ? frames.length : least + ends.indexOf(Math.min(...ends)));
    const samples = Float32Array.from(said.flatMap((frame) => [...frame.samples]));
    for (const { delay, gain } of seat) {
      const from = Math.round(time * RATE) + delay;
      for (let at = 0; at < samples.length; at++) sound[from + at] += gain * samples[at];
    }
    turns.push({ speaker, start: time, end: time + said.length / 50 });
    time += said.length / 50 + (between([0, 1]) < OVERLAPPING_SHARE ? -between(OVERLAP) : between(PAUSE));
  }
  const hiss = 1500 * 10 ** between([-1.5, -1]);
  const mixed = Int16Array.from(sound.subarray(0, RATE * Math.ceil(turns[turns.length - 1].end + 0.5)), (sample) =>
    Math.max(-32_768, Math.min(32_767, sample + between([-hiss, hiss]))),
  );
  return withSound({ id: `meeting-${seed}`, reference: '', path: '', url: '', turns }, Buffer.from(mixed.buffer));
}
