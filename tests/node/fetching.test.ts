import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { checkVoiceModel } from '../../scripts/build/voice-model.ts';
import { urlBytes } from '../../src/audio/input/url.ts';
import { LazyAdapter } from '../../src/model/lazy-adapter.ts';
import { importAsset } from '../../src/platform/fetch-asset.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers().unstubAllGlobals());

const stall = ({ signal }) => new Promise((_, fail) => signal.addEventListener('abort', () => fail(signal.reason)));
const openUrl = () => urlBytes('https://example.invalid/talk.wav', new AbortController().signal);

test('a recording whose download stalls is asked for again', async () => {
  vi.stubGlobal(
    'fetch',
    vi.fn(async () => new Response('sound')).mockImplementationOnce((_, init) => stall(init)),
  );
  const [bytes] = await Promise.all([openUrl(), vi.advanceTimersByTimeAsync(31_000)]);
  expect(bytes.size).toBe(5);
});

test('the time for which a tab was frozen is no stall', async () => {
  // When a tab thaws, each of its timers is due, and fires once.
  const timers = [];
  for (const name of ['setTimeout', 'setInterval']) vi.stubGlobal(name, (work) => timers.push(work));
  const answer = {};
  const fetch = vi.fn((_, init) =>
    Promise.race([stall(init), new Promise((resolve) => Object.assign(answer, { resolve }))]),
  );
  vi.stubGlobal('fetch', fetch);
  const opening = openUrl();
  for (const work of timers.splice(0)) work();
  expect(fetch.mock.calls[0][1].signal.aborted).toBe(false);
  answer.resolve(new Response('sound'));
  expect((await opening).size).toBe(5);
});

test('an import that is slow still comes, and one that never does fails', async () => {
  const slow = new Promise((resolve) => setTimeout(resolve, 40_000, 'module'));
  const imports = Promise.allSettled(
    [slow, new Promise(() => {})].map((module) => importAsset('the decoder', () => module)),
  );
  await vi.advanceTimersByTimeAsync(90_000);
  expect(await imports).toMatchObject([{ value: 'module' }, { reason: { code: 'network' } }]);
});

test('an adapter that failed is fetched again only on request, and not at once', async () => {
  const readAdapter = vi.fn().mockRejectedValue(new Error('offline'));
  const adapter = new LazyAdapter({ adapters: ['sketcher'], readAdapter }, 'sketcher', async () => {});
  const counts = [];
  for (const [waitMs, triesAgain] of [
    [0, true],
    [1000, true],
    [60_000, false],
    [0, true],
  ]) {
    vi.advanceTimersByTime(waitMs);
    await adapter.fetch(triesAgain);
    await expect(adapter.get()).rejects.toThrow('offline');
    counts.push(readAdapter.mock.calls.length);
  }
  expect(counts).toEqual([1, 1, 1, 2]);
});

test("a build takes Silero's own voice-activity model, and no other", () => {
  checkVoiceModel();
  expect(() => checkVoiceModel('node_modules/@ricky0123/vad-web/dist/silero_vad_v5.onnx')).toThrow(
    /not Silero VAD 6\.2\.0/,
  );
});
