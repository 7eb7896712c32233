// Every kind of job with the whole model on WebGPU, against the same job on wasm.
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { createTranscriber } from '../../src/index.ts';
import { GPU_SPY, gpuEvents } from '../support/gpu-spy.ts';
import { fixtureSamples, join, RATE, silence } from '../support/sounds.ts';
import { speaker } from '../support/speaker.ts';
import { expectOrderedTimes, TINY, transcriberFor } from '../support/transcriber.ts';
import { hasFloat16, NEEDS_FLOAT16 } from '../support/webgpu.ts';
import { strangers, wordErrors } from '../support/words.ts';
import { watchWorkers } from '../support/workers.ts';

const WEATHER = 'The weather is very nice today.';
const weather = await fixtureSamples('weather.opus');

function expectOnGpu(transcript, asr) {
  expect([transcript.stats.backend, transcript.warnings]).toEqual(['webgpu', []]);
  expect(asr.backendReason).toMatch(/The encoder computes in float16\.$/);
}

describe.runIf(hasFloat16)(`on WebGPU ${NEEDS_FLOAT16}`, () => {
  describe('tiny', () => {
    let [gpu, wasm] = [];
    beforeAll(async () => {
      [gpu, wasm] = await Promise.all(['webgpu', 'wasm'].map((backend) => createTranscriber({ model: TINY, backend })));
    });
    afterAll(() => Promise.all([gpu.dispose(), wasm.dispose()]));

    async function both(audio, options) {
      const [actual, expected] = [await gpu.transcribe(audio, options), await wasm.transcribe(audio, options)];
      expectOnGpu(actual, gpu);
      expect(actual.text).toBe(expected.text);
      return actual;
    }

    test('retrieves a listed phrase, and is drawn to it', async () => {
      const phrases = [{ phrase: 'whether is', boost: 10 }, ...strangers(100)];
      expect((await both(weather, { language: 'en', phrases })).text).toBe(WEATHER.replace('weather', 'whether'));
    });

    test('aligns a text, and hears a command', async () => {
      const aligned = await gpu.align(weather, WEATHER, { language: 'en' });
      expectOnGpu(aligned, gpu);
      expect(aligned.segments[0].confidence).toBeGreaterThan(0.8);
      const commands = ['no', 'yes please', 'YES!'];
      expect((await both(await fixtureSamples('yes.opus'), { language: 'en', commands })).text).toBe('YES!');
    });

    test('searches with beams', async () => {
      expect((await both(weather, { language: 'en', beams: 3 })).text).toBe(WEATHER);
    });

    test('tells speakers apart', async () => {
      const { segments } = await both((await fixtureSamples('dialogue.opus')).slice(0, 8 * RATE), { speakers: true });
      expect([segments[0].speaker, segments.at(-1).speaker]).toEqual([1, 2]);
    });

    test("decodes frames that the processor's encoder has merged, and times their words", async () => {
      const mixed = await transcriberFor({ model: TINY, backend: 'webgpu', encoder: 'wasm' });
      const audio = (await fixtureSamples('dialogue.opus')).slice(0, 14 * RATE);
      async function wordsBy(asr) {
        const { segments, stats } = await asr.transcribe(audio, { language: 'en', words: true });
        // A retry could cut the window into pieces that are too short to be merged.
        expect(Object.values(stats.retries).filter(Boolean)).toEqual([]);
        return segments.flatMap(({ words }) => words);
      }
      const [actual, expected] = [await wordsBy(mixed), await wordsBy(wasm)];
      const agrees = ({ text, start }) => actual.some((own) => own.text === text && Math.abs(own.start - start) < 0.1);
      expect(expected.filter(agrees).length).toBeGreaterThan(0.85 * expected.length);
    });

    test('gives live text', async () => {
      const { stream, say } = await speaker();
      const live = await gpu.listen(stream, { language: 'en' });
      const updates = [];
      const ended = (async () => {
        for await (const update of live) updates.push(update);
      })();
      await say();
      await vi.waitFor(() => expect(updates.at(-1)?.final).toBe(WEATHER), { timeout: 120_000 });
      expectOnGpu(await live.stop(), gpu);
      await ended;
    });
  });

  test('a long file goes in batches, and the next windows are encoded while these are decoded', async () => {
    // A long pause ends a window, and each level makes its log-mel its own.
    const sentences = [1, 0.9, 0.8, 0.7, 0.6].map((gain) => weather.map((sample) => gain * sample));
    const audio = join(...sentences.flatMap((sentence) => [sentence, silence(4)]));
    // Slow readbacks let the audio worker get ahead of the decoder, however busy the machine is.
    watchWorkers(`${GPU_SPY}
      const { mapAsync } = GPUBuffer.prototype;
      GPUBuffer.prototype.mapAsync = async function (...how) {
        await Promise.all([mapAsync.apply(this, how), new Promise((wake) => setTimeout(wake, 500))]);
      };`);
    const asr = await transcriberFor({ backend: 'webgpu' });
    await gpuEvents();
    const transcript = await asr.transcribe(audio, { language: 'en', decoding: 'parallel', words: true });
    const events = await gpuEvents();
    expectOnGpu(transcript, asr);
    expect(transcript.segments.map(({ text }) => text)).toEqual(sentences.map(() => WEATHER));
    expectOrderedTimes(transcript);

    const order = events.flatMap(
      (event) => ({ 'flag-overflow': 'E', remember: 'R', 'select-merge': 'p' })[event] ?? [],
    );
    // Each letter is a window encoded (E), a window handed to the decoder (R), or a pass (p).
    const steps = order.join('').replaceAll('RRRR', 'R');
    const spelled = events.findIndex((event) => event.startsWith('spell-draft'));
    const opening = events.slice(spelled - 1, events.indexOf('select-merge'));
    expect([opening[0], opening.includes('readback')], 'a sketch shares its readback').toEqual(['ctc-collapse', false]);
    expect(steps.replaceAll('E', ''), 'windows share passes').toMatch(/RRRp+$/);
    expect(steps.match(/E/g), 'no window is encoded twice').toHaveLength(sentences.length);
    expect(steps, 'a pass comes after the last encoding, and before its batch').toMatch(/E[Rp]*pR+p+$/);
  });

  test('base drafts German from masks', async () => {
    const [model, audio] = ['/models/base/', (await fixtureSamples('german.opus')).slice(0, 4 * RATE)];
    const [gpu, wasm] = [
      await transcriberFor({ model, backend: 'webgpu' }),
      await transcriberFor({ model, backend: 'wasm' }),
    ];
    const actual = await gpu.transcribe(audio, { language: 'de', decoding: 'parallel' });
    expectOnGpu(actual, gpu);
    expect(wordErrors((await wasm.transcribe(audio, { language: 'de' })).text, actual.text)).toBeLessThanOrEqual(1);
    expect(actual.text).toMatch(/Familie in einer kleinen Stadt/);
    expect(actual.stats.decoderPasses).toBeLessThan(actual.stats.tokens);
  });

  test('small transcribes', async () => {
    const asr = await transcriberFor({ model: '/models/small/', backend: 'webgpu' });
    const transcript = await asr.transcribe(weather, { language: 'en' });
    expectOnGpu(transcript, asr);
    expect(transcript.text).toBe(WEATHER);
  });
});
