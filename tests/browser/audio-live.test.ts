import { transfer } from 'comlink';
import { afterAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { CaptureFeed } from '../../src/audio/capture-feed.ts';
import workletUrl from '../../src/audio/capture-worklet.ts?worker&url';
import { startCapture } from '../../src/client/capture/capture.ts';
import { allSteps, closedWindows, startAudioWorker } from '../support/audio-worker.ts';
import { fixtureSamples, join, RATE, silence } from '../support/sounds.ts';
import { speaker } from '../support/speaker.ts';

const { audio, terminate } = await startAudioWorker();
afterAll(terminate);
const weather = await fixtureSamples('weather.opus');
const listen = (port) => audio.openLive(transfer(port, [port]), 80);

async function fedReader() {
  const { port1, port2 } = new MessageChannel();
  const feed = new CaptureFeed();
  feed.connect(port1);
  return { feed, reader: await listen(port2) };
}

describe('live reader', () => {
  it('gives a growing window, and closes it at a pause', async () => {
    const { feed, reader } = await fedReader();
    for (const [from, to] of [
      [0, 0.8],
      [0.8, 1.2],
    ]) {
      feed.push([weather.slice(from * RATE, to * RATE)], RATE);
      const { window, partial, position } = await reader.next();
      expect([partial, position, window.start]).toEqual([true, 0, 0]);
      expect(window.end).toBeCloseTo(to - 0.02, 1);
    }
    feed.push([join(weather.slice(1.2 * RATE), silence(0.3))], RATE);
    const paused = await reader.next();
    feed.push([silence(0.4)], RATE);
    const { window, partial, position } = await reader.next();
    expect([partial, window.start, position]).toEqual([undefined, 0, window.end]);
    expect(paused).toMatchObject({ partial: true, paused: true, window });
    feed.push([silence(10)], RATE);
    expect(await reader.next()).toMatchObject({ window: undefined, done: false });
    feed.finish();
    expect(await reader.next()).toMatchObject({ position: expect.closeTo(feed.state.end, 6), done: true });
  });

  it('gives no partial text in a pause, which would hold up the final one', async () => {
    const sound = join(weather, silence(0.3));
    const whole = await fedReader();
    whole.feed.push([sound], RATE);
    const { window } = await whole.reader.next();
    const inPause = Math.round((window.speech.at(-1).end + 0.12) * RATE);

    const { feed, reader } = await fedReader();
    feed.push([sound.slice(0, inPause)], RATE);
    const step = reader.next();
    await Promise.race([step, new Promise((resolve) => setTimeout(resolve, 1000))]);
    feed.push([sound.slice(inPause)], RATE);
    expect(await step).toMatchObject({ paused: true, window: { end: window.end } });
  });

  it('goes on from a time up to which the text is settled', async () => {
    const { feed, reader } = await fedReader();
    feed.push([join(weather, weather.slice(0, RATE))], RATE);
    const [first, second] = (await reader.next()).window.speech;
    feed.push([join(weather.slice(RATE), silence(0.3))], RATE);
    const { window } = await reader.next(first.end);
    expect([window.start, window.speech[0].start]).toEqual([first.end, second.start]);
  });

  it('packs a backlog into full windows and loses none of it', async () => {
    const { feed, reader } = await fedReader();
    const utterance = join(weather, silence(0.6));
    for (let i = 0; i < 20; i++) feed.push([utterance], RATE);
    feed.finish();
    await new Promise((resolve) => setTimeout(resolve, 300));
    const steps = await allSteps(reader);
    const windows = closedWindows(steps);
    expect(steps.some(({ partial }) => partial)).toBe(false);
    expect(windows.length).toBe(2);
    expect(windows.map(({ start }) => start)).toEqual([0, ...windows.slice(0, -1).map(({ end }) => end)]);
    expect(windows.at(-1).end).toBe((20 * utterance.length) / RATE);
  });

  it('is woken by close()', async () => {
    const { reader } = await fedReader();
    const waiting = expect(reader.next()).rejects.toMatchObject({ code: 'aborted' });
    await reader.close();
    await waiting;
  });
});

/** As in a browser that cannot hand over a track's frames. */
function useWebAudio() {
  vi.stubGlobal('MediaStreamTrackProcessor', undefined);
  onTestFinished(() => vi.unstubAllGlobals());
}

describe('capture', () => {
  it.each([
    ['frames', 44_100],
    ['Web Audio', 48_000],
  ])('by %s hears a stream at %i Hz, and replays it at true times to a new reader', async (way, rate) => {
    if (way === 'Web Audio') useWebAudio();
    const context = new AudioContext({ sampleRate: rate });
    const samples = join(weather, silence(1), weather);
    const buffer = new AudioBuffer({ length: samples.length, sampleRate: RATE });
    buffer.copyToChannel(samples, 0);
    const [source, output] = [new AudioBufferSourceNode(context, { buffer }), context.createMediaStreamDestination()];
    source.connect(output);
    const capture = await startCapture(output.stream, workletUrl);
    const reading = allSteps(await listen(capture.connect()));
    source.start();
    await new Promise((resolve) => source.addEventListener('ended', resolve));
    await capture.stop();
    await context.close();

    const steps = await reading;
    const windows = closedWindows(steps);
    expect(windows.length).toBe(2);
    expect(steps.filter(({ partial }) => partial).length).toBeGreaterThan(2);
    expect(windows[1].speech[0].start - windows[0].speech[0].start).toBeCloseTo(weather.length / RATE + 1, 0);

    capture.release(windows[0].end);
    const replayed = await allSteps(await listen(capture.connect()));
    const [window, ...others] = closedWindows(replayed);
    expect(others).toEqual([]);
    expect(Math.abs(window.speech[0].start - windows[1].speech[0].start)).toBeLessThan(0.1);
    expect(replayed.at(-1).position).toBeCloseTo(steps.at(-1).position, 6);
  });

  it('keeps the sound that came while the page was held, up to the stop', async () => {
    const { context, stream, say } = await speaker();
    const hold = (seconds) => {
      for (const until = context.currentTime + seconds; context.currentTime < until; );
    };
    const capture = await startCapture(stream, workletUrl);
    await vi.waitFor(() => expect(context.currentTime).toBeGreaterThan(0.1), 20_000);
    void say();
    hold(3);
    const stopped = capture.stop();
    // A stall while the queue is being read must not look like its end.
    hold(0.3);
    await stopped;
    const [window] = closedWindows(await allSteps(await listen(capture.connect())));
    expect(window.speech.at(-1).end - window.speech[0].start).toBeGreaterThan(1.2);
  });

  it('says why it cannot start', async () => {
    useWebAudio();
    await expect(startCapture(new MediaStream(), workletUrl)).rejects.toMatchObject({ code: 'audio-no-track' });
    const context = new AudioContext();
    const { stream } = context.createMediaStreamDestination();
    await expect(startCapture(stream, '/no-such-worklet.js')).rejects.toMatchObject({ code: 'worker-failed' });

    const resume = vi.spyOn(AudioContext.prototype, 'resume').mockReturnValue(new Promise(() => {}));
    vi.useFakeTimers();
    const suspended = expect(startCapture(stream, workletUrl)).rejects.toThrow(/suspended.*click/);
    vi.runAllTimers();
    vi.useRealTimers();
    resume.mockRestore();
    await suspended;

    stream.getTracks()[0].stop();
    await expect(startCapture(stream, workletUrl)).rejects.toMatchObject({ code: 'microphone-lost' });
    await context.close();
  });
});
