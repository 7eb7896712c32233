import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { elementManifest, MANIFEST_PATH } from '../../scripts/element-manifest.ts';

const manifest = JSON.parse(readFileSync(MANIFEST_PATH, 'utf8'));

test('custom-elements.json is what `npm run manifest` writes', async () => {
  expect(manifest).toEqual(JSON.parse(JSON.stringify(await elementManifest())));
});

test.each([
  [
    'attributes',
    'model backend preload language task prompt decoding speakers raw-audio placeholder name required disabled value persist',
  ],
  [
    'members',
    `model backend preload language task prompt decoding speakers rawAudio placeholder name required disabled defaultValue
    persist value phrases state transcript start stop transcribe cancel focus form validity checkValidity reportValidity`,
  ],
  [
    'events',
    'input change sotto-state sotto-progress sotto-partial sotto-segment sotto-transcript sotto-phrases sotto-warning sotto-error',
  ],
])('<sotto-transcriber> keeps its released %s', (list, released) => {
  const names = manifest.modules[0].declarations[0][list].map(({ name }) => name);
  expect(released.split(/\s+/).filter((name) => !names.includes(name))).toEqual([]);
});

test('docs/element.md names everything that the manifest does', () => {
  const manual = readFileSync('docs/element.md', 'utf8');
  const lists = ['members', 'attributes', 'events', 'cssParts', 'cssProperties'];
  const elements = manifest.modules[0].declarations;
  expect(elements.map(({ tagName }) => tagName)).toEqual(['sotto-transcriber', 'sotto-dictate']);
  const names = elements.flatMap((element) => lists.flatMap((list) => element[list])).map(({ name }) => name);
  expect(names.filter((name) => !new RegExp(`\`${name}[\`(]`).test(manual))).toEqual([]);
});
