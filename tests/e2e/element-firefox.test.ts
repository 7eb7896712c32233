import { expect, onTestFinished, test } from 'vitest';
import { serveStatic } from '../../scripts/static-server.ts';
import { resultInFirefox } from '../support/firefox.ts';

const PAGE = `<!doctype html><html lang="en"><title>Firefox</title><textarea id="notes">I hear that, too.</textarea>
<sotto-dictate for="notes" model="/models/tiny/" language="en"></sotto-dictate>
<sotto-transcriber model="/models/tiny/" language="en" value="Dear all,&#10;"></sotto-transcriber><script type="module">
  async function run() {
    await import('/lib/element.js');
    const [notes, dictate, transcriber] = document.querySelectorAll('textarea, sotto-dictate, sotto-transcriber');
    const sound = await (await fetch('/audio/weather.opus')).blob();
    const context = new AudioContext();
    const sink = context.createMediaStreamDestination();
    const source = new AudioBufferSourceNode(context, { buffer: await context.decodeAudioData(await sound.arrayBuffer()) });
    source.connect(sink);
    navigator.mediaDevices.getUserMedia = async () => sink.stream;

    notes.focus();
    notes.setSelectionRange(11, 11);
    await dictate.start();
    source.start(context.currentTime + 0.3);
    await new Promise((resolve) => dictate.addEventListener('sotto-segment', resolve));
    await dictate.stop();
    const dictated = notes.value;
    document.execCommand('undo');
    const undone = notes.value;

    await transcriber.transcribe(sound);
    return { dictated, undone, transcribed: transcriber.value };
  }
  dump('RESULT ' + JSON.stringify(await run().catch((error) => ({ error: String(error) }))) + '\\n');
</script>`;

test('both elements write speech in Firefox, whose capture and editing differ from Chromium’s', async () => {
  const mounts = { '/lib/': 'dist/lib', '/models/': 'public/models', '/audio/': 'tests/fixtures/audio' };
  const server = await serveStatic({ isolated: true, mounts, pages: { '/': PAGE } });
  onTestFinished(() => server.close());
  expect(await resultInFirefox(`${server.origin}/`)).toEqual({
    dictated: 'I hear that the weather is very nice today, too.',
    undone: 'I hear that, too.',
    transcribed: 'Dear all,\nThe weather is very nice today.',
  });
}, 90_000);
