import { expect, it, onTestFinished, vi } from 'vitest';
import { AudioHost } from '../../src/client/audio-host.ts';
import { fixtureSamples, join, silence, wav } from '../support/sounds.ts';
import { watchWorkers } from '../support/workers.ts';

const story = join(await fixtureSamples('story.opus'), silence(0.7));
const source = { kind: 'blob', blob: wav([join(...Array(36).fill(story))]) };

/** Reads the recording. `atStep` is given the step's number and the audio workers so far. */
async function read(cores, atStep = () => {}) {
  const spy = vi.spyOn(navigator, 'hardwareConcurrency', 'get').mockReturnValue(cores);
  const lifetime = new AbortController();
  onTestFinished(() => [lifetime.abort(), spy.mockRestore()]);
  const workers = watchWorkers().audio;
  const reader = new AudioHost(lifetime.signal).readFile(source, 80);
  const steps = [];
  do {
    steps.push(await reader.next());
    await atStep(steps.length, workers);
  } while (!steps.at(-1).done);
  const terminate = workers.map((worker) => vi.spyOn(worker, 'terminate'));
  reader.close();
  const hash = async ({ mel }) => new Uint8Array(await crypto.subtle.digest('SHA-1', mel)).join();
  const windows = steps.flatMap(({ window }) => window ?? []);
  return {
    windows: await Promise.all(windows.map(async (window) => ({ ...window, mel: await hash(window) }))),
    warnings: steps.flatMap(({ warnings }) => warnings.map(({ code }) => code)),
    endedByClose: terminate.map(({ mock }) => mock.calls.length > 0),
  };
}

/** A hook that waits for the helper to be taken on, and then calls `then` once. */
function onceHelped(then) {
  const post = vi.spyOn(MessagePort.prototype, 'postMessage');
  onTestFinished(() => post.mockRestore());
  let called = false;
  return async (_, workers) => {
    if (workers.length < 2 || called) return;
    called = true;
    await vi.waitUntil(() => post.mock.calls.some(([message]) => message?.path?.[0] === 'setHelper'), 60_000);
    await then(workers);
  };
}

let aloneOnce = null;
const alone = () => (aloneOnce ??= read(2));

it('takes no helper on two cores', async () => {
  const { windows, endedByClose } = await alone();
  expect([windows.length > 8, endedByClose]).toEqual([true, [false]]);
});

it('takes no helper for a job that does not wait for its reader', async () => {
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  expect((await read(8, () => now++)).endedByClose).toEqual([false]);
});

it('gives the same windows with a helper, and ends it with the reader', async () => {
  const { windows } = await alone();
  expect(
    await read(
      4,
      onceHelped(() => {}),
    ),
  ).toEqual({ windows, warnings: [], endedByClose: [false, true] });
});

it('gives the same windows, and no warning, when the helper is killed', async () => {
  const { windows } = await alone();
  expect(
    await read(
      4,
      onceHelped((workers) => workers[1].terminate()),
    ),
  ).toMatchObject({ windows, warnings: [] });
});

it("gives the same windows when the reader's own worker is killed, and ends its helper", async () => {
  const { windows } = await alone();
  let terminate = null;
  const kill = ([own, helper]) => {
    terminate = vi.spyOn(helper, 'terminate');
    own.terminate();
  };
  expect(await read(4, onceHelped(kill))).toMatchObject({ windows, warnings: ['recovered'] });
  expect(terminate).toHaveBeenCalled();
});
