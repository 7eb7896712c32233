import type { Plugin } from 'vite';

/**
 * WebKit runs a worker's script a second time when one of its chunks imports it. The second copy then answers the
 * page's messages too, with no model loaded. So what a worker shares with its chunks goes into a chunk of its own.
 */
export function workerEntriesNotImported(): Plugin {
  return {
    name: 'sotto:worker-entries-not-imported',
    // Vite overrides this setting where it is given among a worker's options.
    options: (options) => ({ ...options, preserveEntrySignatures: 'strict' }),
    generateBundle(_options, bundle) {
      const chunks = Object.values(bundle).filter((file) => file.type === 'chunk');
      const imported = chunks.flatMap(({ imports, dynamicImports }) => [...imports, ...dynamicImports]);
      const entry = chunks.find(({ isEntry, fileName }) => isEntry && imported.includes(fileName));
      if (entry) this.error(`A chunk imports the worker ${entry.fileName}, which Safari would then run twice.`);
    },
  };
}
