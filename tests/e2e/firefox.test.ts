import { expect, onTestFinished, test } from 'vitest';
import { serveStatic } from '../../scripts/static-server.ts';
import { resultInFirefox } from '../support/firefox.ts';

const WEATHER = 'The weather is very nice today.';

const PAGE = `<!doctype html><title>Firefox</title><script type="module">
  async function run() {
    const { createTranscriber } = await import('/lib/sotto.js');
    const asr = await createTranscriber({ model: '/models/tiny/', backend: 'wasm' });
    const file = await asr.transcribe('/audio/weather.opus');

    const context = new AudioContext();
    const sink = context.createMediaStreamDestination();
    const buffer = await context.decodeAudioData(await (await fetch('/audio/weather.opus')).arrayBuffer());
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(sink);
    const live = await asr.listen(sink.stream, { language: 'en' });
    source.start(context.currentTime + 0.5);
    // The pause after the sentence makes it final while the stream still runs.
    let final;
    for await ({ final } of live) if (final) break;
    return { browser: navigator.userAgent, file, final, live: await live.stop() };
  }
  const result = await run().catch((error) => ({ error: String(error) }));
  dump('RESULT ' + JSON.stringify(result) + '\\n');
</script>`;

test('Firefox transcribes a file and a live stream on wasm', async () => {
  const mounts = { '/lib/': 'dist/lib', '/models/': 'public/models', '/audio/': 'tests/fixtures/audio' };
  const server = await serveStatic({ isolated: true, mounts, pages: { '/': PAGE } });
  onTestFinished(() => server.close());
  const transcript = { text: WEATHER, warnings: [], stats: expect.objectContaining({ backend: 'wasm' }) };
  expect(await resultInFirefox(`${server.origin}/`)).toEqual({
    browser: expect.stringContaining('Firefox'),
    file: expect.objectContaining(transcript),
    final: WEATHER,
    live: expect.objectContaining(transcript),
  });
}, 90_000);
