import { expect, test } from 'vitest';
import { hubHint, hubUrlOf, parseHubUrl } from '../../src/pack/hub-name.ts';

const HUB = 'https://huggingface.co';

test.each([
  ['hf://openai/whisper-base', {}, 'hf://openai/whisper-base'],
  ['HF://openai/whisper-base@main/', {}, 'hf://openai/whisper-base'],
  ['hf://openai/whisper-base@v1.2//a/b c/', { revision: 'v1.2', subfolder: 'a/b c' }, '@v1.2/a/b%20c'],
  ['hf://openai/whisper-base@refs/pr/12/ct2', { revision: 'refs/pr/12', subfolder: 'ct2' }, '@refs%2Fpr%2F12/ct2'],
  ['hf://openai/whisper-base@me%2Fbranch', { revision: 'me/branch' }, '@me%2Fbranch'],
])('%s has its parts, and one spelling that names them again', (name, parts, ending) => {
  const parsed = { hub: HUB, repository: 'openai/whisper-base', ...parts };
  expect([parseHubUrl(name), hubUrlOf(name, `${HUB}/`).endsWith(ending)]).toEqual([parsed, true]);
  const mirrored = hubUrlOf(name, 'https://mirror.example/hf/');
  expect([parseHubUrl(mirrored), hubUrlOf(mirrored)]).toEqual([
    { ...parsed, hub: 'https://mirror.example/hf' },
    mirrored,
  ]);
});

test.each([
  'hf://base',
  'hf:a/b',
  'hf://a/b@',
  'hf://a/b/../c',
  'hf://a/b/%2e%2e',
  'hf://a/b@..',
  'hf://a/b/%',
  'hf://a/b?x=1',
  'hf://a b/c',
])('%s is refused', (name) => expect(() => parseHubUrl(name)).toThrow(/hf:\/\/owner\/name/));

test("a missing folder that looks like a repository gets a hint, and a site's own does not", () => {
  expect(hubHint('https://site.example/app/someone/my-asr/')).toContain('"hf://someone/my-asr"');
  expect(hubHint('https://site.example/onnx-community/whisper-large-v3-turbo_timestamped/')).toContain(
    '"hf://openai/whisper-large-v3-turbo"',
  );
  expect(['https://site.example/models/base/', 'https://site.example/base/'].map(hubHint)).toEqual(['', '']);
});
