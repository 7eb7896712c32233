import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolders, writeFiles } from '../support/checkpoints.ts';

const newFolder = scratchFolders();
const LAYERS = ['ui', 'client', 'workers', 'decoding', 'phrases', 'model', 'pack', 'networks', 'ops', 'languages'];

test('the linter refuses each import that points the wrong way, and no other', () => {
  const root = writeFiles(newFolder(), {
    'biome.json': { ...JSON.parse(readFileSync('biome.json', 'utf8')), vcs: {} },
  });
  const wrong = [];
  for (const [depth, from] of LAYERS.entries()) {
    for (const [other, to] of [...LAYERS, 'index'].entries()) {
      const file = `src/${from}/inner/${to}.ts`;
      const target = relative(dirname(file), to === 'index' ? 'src/index.ts' : `src/${to}/any.ts`);
      writeFiles(join(root, dirname(file)), { [`${to}.ts`]: `export * from '${target}';\n` });
      if (to === 'index' ? from !== 'ui' : other < depth) wrong.push(file);
    }
  }
  const flags = ['lint', '--only=style/noRestrictedImports', '--reporter=github', '--max-diagnostics=none'];
  const { status, stdout } = spawnSync(resolve('node_modules/.bin/biome'), flags, { cwd: root, encoding: 'utf8' });
  const refused = [...stdout.matchAll(/file=[^,]*(src\/[^,]+)/g)].map(([, file]) => file);
  expect([status, refused.sort()]).toEqual([1, wrong.sort()]);
});
