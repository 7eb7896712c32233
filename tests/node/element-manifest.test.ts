import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { elementManifest, MANIFEST_PATH } from '../../scripts/element-manifest.ts';

const manifest = JSON.parse(readFileSync(MANIFEST_PATH, 'utf8'));

test('custom-elements.json is what `npm run manifest` writes', async () => {
  expect(manifest).toEqual(JSON.parse(JSON.stringify(await elementManifest())));
});

test('docs/element.md names everything that the manifest does', () => {
  const manual = readFileSync('docs/element.md', 'utf8');
  const lists = ['members', 'attributes', 'events', 'cssParts', 'cssProperties'];
  const elements = manifest.modules[0].declarations;
  expect(elements.map(({ tagName }) => tagName)).toEqual(['sotto-transcriber', 'sotto-dictate']);
  const names = elements.flatMap((element) => lists.flatMap((list) => element[list])).map(({ name }) => name);
  expect(names.filter((name) => !new RegExp(`\`${name}[\`(]`).test(manual))).toEqual([]);
});
