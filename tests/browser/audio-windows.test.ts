import { afterAll, describe, expect, it } from 'vitest';
import { readerOf } from '../../src/audio/step-reader.ts';
import { framesToEncode } from '../../src/audio/types.ts';
import { VoiceDetector } from '../../src/audio/vad/detector.ts';
import { loadSilero } from '../../src/audio/vad/silero.ts';
import { windowMel } from '../../src/audio/window-mel.ts';
import { runtimeFiles } from '../../src/client/assets.ts';
import { loadRuntime } from '../../src/ops/onnx/runtime.ts';
import { allSteps, closedWindows, startAudioWorker, VAD_MODEL } from '../support/audio-worker.ts';
import { fixture, fixtureSamples, join, NOT_SPEECH, noise, RATE, scale, silence, wav } from '../support/sounds.ts';

const { audio, terminate } = await startAudioWorker();
afterAll(terminate);
const [weather, story, yes] = await Promise.all(
  ['weather', 'story', 'yes'].map((name) => fixtureSamples(`${name}.opus`)),
);

const open = (samples) => audio.open({ kind: 'samples', channels: [samples], sampleRate: RATE }, 80);
const windowsOf = async (samples) => closedWindows(await allSteps(await open(samples)));
const secondsOf = (samples) => samples.length / RATE;
const peak = (values) => values.reduce((a, b) => Math.max(a, b));

it("agrees with Silero's own graph within 1e-4", async () => {
  const runtime = await loadRuntime(runtimeFiles());
  // Enough noise that the detector's gain stays at 1.
  const floor = noise(10, 0.05);
  const samples = story.slice(0, 200 * 512).map((sample, i) => sample + floor[i]);
  const detector = new VoiceDetector(await loadSilero(VAD_MODEL));
  const actual = join(await detector.judge(samples.subarray(0, 512)), await detector.judge(samples.subarray(512)));

  const session = await runtime.InferenceSession.create(VAD_MODEL);
  const sr = new runtime.Tensor('int64', [16_000n], []);
  const padded = join(new Float32Array(64), samples);
  let state = new runtime.Tensor('float32', new Float32Array(256), [2, 1, 128]);
  const expected = [];
  for (let at = 0; at < samples.length; at += 512) {
    const result = await session.run({ input: new runtime.Tensor(padded.slice(at, at + 576), [1, 576]), state, sr });
    state = result.stateN;
    expected.push(result.output.data[0]);
  }
  expect(peak(expected) - Math.min(...expected)).toBeGreaterThan(0.9);
  expect(peak(expected.map((value, i) => Math.abs(value - actual[i])))).toBeLessThan(1e-4);
});

describe('windows', () => {
  it('gives a short recording as one window, untrimmed and at its own level', async () => {
    const samples = join(silence(1), weather, silence(1));
    const steps = await allSteps(await open(samples));
    const [window, ...others] = closedWindows(steps);
    expect([window.start, window.end, others]).toEqual([0, secondsOf(samples), []]);
    expect(window.mel).toEqual(windowMel(samples, 80, framesToEncode(Math.ceil(samples.length / 320))));
    expect(window.speech[0].start).toBeGreaterThan(1);
    expect(window.speech[0].start).toBeLessThan(1.4);
    const length = secondsOf(samples);
    expect(steps.at(-1)).toEqual({ position: length, duration: length, progress: 1, warnings: [], done: true });
  });

  it('shortens a pause inside a window, and keeps the times of the speech around it', async () => {
    const [window, ...others] = await windowsOf(join(weather, silence(2.2), weather));
    const [cut, ...more] = window.cuts;
    expect([others, more, cut.end - cut.start > 2]).toEqual([[], [], true]);
    expect(window.mel.length / 80 / 100).toBeCloseTo(window.end - (cut.end - cut.start) + 0.64, 1);
    expect(window.speech.at(-1).start - window.speech[0].start).toBeCloseTo(secondsOf(weather) + 2.2, 1);
  });

  it.each(Object.keys(NOT_SPEECH))('finds no speech in %s, and finds the speech after it', async (name) => {
    const sound = NOT_SPEECH[name](30);
    expect((await windowsOf(sound)).map(({ speech }) => speech)).toEqual([]);
    const [window, ...others] = await windowsOf(join(sound, weather));
    expect([window.end, others]).toEqual([30 + secondsOf(weather), []]);
    expect(window.start).toBeGreaterThan(29);
    expect(window.start).toBeLessThan(30);
  });

  it('keeps one short word in a long silence, and reports progress through it', async () => {
    const steps = await allSteps(await open(join(silence(130), yes, silence(20))));
    const [window, ...others] = closedWindows(steps);
    expect(others).toEqual([]);
    expect(window.start).toBeLessThan(130);
    expect(window.end).toBeGreaterThan(130 + secondsOf(yes));
    expect(window.end - window.start).toBeLessThan(2.5);
    expect(steps.map(({ progress }) => Math.floor(progress * 5))).toEqual([2, 4, 4, 5]);
  });

  it.each([-40, -55, 90])('brings speech at %i dB to an ordinary level', async (decibels) => {
    const [ordinary] = await windowsOf(story);
    const [window, ...others] = await windowsOf(scale(story, 10 ** (decibels / 20)));
    expect([window.start, window.end, others]).toEqual([0, secondsOf(story), []]);
    expect(Math.abs(peak(window.mel) - peak(ordinary.mel))).toBeLessThan(0.25);
  });

  it('hears speech at −40 dB right after ordinary speech', async () => {
    const [window] = await windowsOf(join(weather, silence(0.5), scale(story, 0.01)));
    const quietFrom = secondsOf(weather) + 0.5;
    expect(window.speech.find(({ end }) => end > quietFrom).start).toBeLessThan(quietFrom + 0.7);
    expect(peak(window.mel.subarray(80 * Math.ceil(100 * quietFrom)))).toBeGreaterThan(peak(window.mel) - 0.4);
  });

  it('cuts a long recording at pauses, leaves nothing out, and does so alike for two readers at once', async () => {
    const samples = join(...Array(10).fill(join(story, silence(0.7))));
    const source = { kind: 'blob', blob: wav([samples]) };
    const [steps, again] = await Promise.all([0, 1].map(async () => allSteps(await audio.open(source, 80))));
    const summary = ({ window, ...step }) => ({ ...step, ...window, mel: window?.mel.reduce((a, b) => a + b) });
    expect(again.map(summary)).toEqual(steps.map(summary));
    const windows = closedWindows(steps);
    const between = windows.slice(1).map(({ start }, index) => ({ start: windows[index].end, end: start }));
    for (const { start, end } of [...between, ...windows.flatMap(({ cuts = [] }) => cuts)]) {
      expect(peak([0, ...samples.subarray(start * RATE, end * RATE)])).toBeLessThan(0.01);
    }
    expect(windows.at(-1).end).toBe(secondsOf(samples));
    for (const { start, end, mel, overlapFrom } of windows.slice(0, -1)) {
      expect(end - start).toBeGreaterThan(20);
      expect(mel.length).toBeLessThanOrEqual(3000 * 80);
      expect(overlapFrom).toBeUndefined();
      expect(peak(samples.subarray((end - 0.05) * RATE, (end + 0.05) * RATE))).toBeLessThan(0.01);
    }
  });

  it('overlaps windows where speech has no pause', async () => {
    const windows = await windowsOf(join(...Array(30).fill(weather.subarray(0.25 * RATE, 1.75 * RATE))));
    expect(windows.map(({ start, end, overlapFrom }) => [start, end, overlapFrom])).toEqual([
      [0, 30, 26],
      [26, 45, undefined],
    ]);
  });

  it('reports progress for a file that does not state its length', async () => {
    const [first, last] = await allSteps(
      await audio.open({ kind: 'blob', blob: await fixture('no-duration.webm') }, 128),
    );
    expect([first.duration, first.window.mel.length % 128, last.progress]).toEqual([undefined, 0, 1]);
    expect(first.progress).toBeGreaterThan(0.5);
  });

  it('hears close() in the middle of a step', async () => {
    const reader = readerOf(async function* ({ checkpoint }) {
      for (let turn = 0; turn < 1e8; turn++) await checkpoint();
      yield { done: true };
    });
    setTimeout(reader.close);
    await expect(reader.next()).rejects.toMatchObject({ code: 'aborted' });
  });

  it('keeps error codes across the worker, and repeats a failure', async () => {
    const reader = await open(silence(0));
    await expect(reader.next()).rejects.toMatchObject({ code: 'audio-empty' });
    await expect(reader.next()).rejects.toMatchObject({ code: 'audio-empty' });
  });
});
