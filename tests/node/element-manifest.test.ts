import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { elementManifest, MANIFEST_PATH } from '../../scripts/element-manifest.ts';

const manifest = JSON.parse(readFileSync(MANIFEST_PATH, 'utf8'));

test('custom-elements.json is what `npm run manifest` writes', async () => {
  expect(manifest).toEqual(JSON.parse(JSON.stringify(await elementManifest())));
});

test('docs/element.md names everything that the manifest does', () => {
  const manual = readFileSync('docs/element.md', 'utf8');
  const { members, attributes, events, cssParts, cssProperties } = manifest.modules[0].declarations[0];
  const names = [members, attributes, events, cssParts, cssProperties].flat().map(({ name }) => name);
  expect(names.filter((name) => !new RegExp(`\`${name}[\`(]`).test(manual))).toEqual([]);
});
