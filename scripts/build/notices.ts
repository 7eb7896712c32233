import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Plugin } from 'vite';
import { ROOT } from '../run.ts';

const NOTICES = 'THIRD-PARTY-NOTICES.md';

function noticeOf(folder: string, standing: string): string {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const files = readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => /^(licen[cs]e|notice|copying)/i.test(name))
    .flatMap((entry) =>
      entry.isDirectory() ? readdirSync(join(folder, entry.name)).map((file) => join(entry.name, file)) : entry.name,
    );
  if (files.length === 0 && !standing.includes(`\`${name}\``)) {
    throw new Error(`${name} is bundled but ships no licence file. Add its notice to ${NOTICES}.`);
  }
  const texts = files.map((file) => `\`\`\`\`\n${readFileSync(join(folder, file), 'utf8').trim()}\n\`\`\`\``);
  return [`## ${name} ${version} (${license})`, ...(texts.length ? texts : ['See above.'])].join('\n\n');
}

/**
 * Writes the project's notices into a build, with the licence of every package that the build holds.
 * Vite's own `build.license` does not see into workers, so give each worker a `collect()` too.
 */
export function notices(): { collect: () => Plugin; emit: Plugin } {
  const folders = new Set<string>();
  const collect = (): Plugin => ({
    name: 'sotto:collect-notices',
    renderChunk(_code, chunk) {
      for (const id of chunk.moduleIds) {
        const folder = /^[^\0].*\/node_modules\/(@[^/]+\/)?[^/]+/.exec(id.replaceAll('\\', '/'))?.[0];
        if (folder) folders.add(folder);
      }
    },
  });
  const emit: Plugin = {
    name: 'sotto:emit-notices',
    generateBundle() {
      const standing = readFileSync(join(ROOT, NOTICES), 'utf8');
      const bundled = [...folders].sort().map((folder) => noticeOf(folder, standing));
      const source = `${standing}\n# Packages in this build\n\n${bundled.join('\n\n')}\n`;
      this.emitFile({ type: 'asset', fileName: NOTICES, source });
    },
  };
  return { collect, emit };
}
