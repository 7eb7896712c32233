// `npm run manifest`: writes custom-elements.json from the source of the elements and their doc comments.
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ROOT } from './run.ts';

interface Item {
  name: string;
  privacy?: string;
  inheritedFrom?: unknown;
}
const LISTS = ['members', 'attributes', 'events', 'cssParts', 'cssProperties'] as const;
type Declaration = Item & { tagName?: string } & Partial<Record<(typeof LISTS)[number], Item[]>>;

const SOURCES = ['recording', 'form', 'transcriber', 'dictate'].map((name) => `src/ui/element/${name}-element.ts`);
const PUBLISHED = 'dist/lib/element.js';
export const MANIFEST_PATH = join(ROOT, 'custom-elements.json');

async function analyze(): Promise<Declaration[]> {
  // The analyzer ships no types for these modules, and brings its own TypeScript.
  const locate = (path: string): string => `@custom-elements-manifest/analyzer/${path}`;
  const { create } = await import(locate('src/create.js'));
  const { litPlugin } = await import(locate('src/features/framework-plugins/lit/lit.js'));
  const ts = createRequire(createRequire(import.meta.url).resolve(locate('package.json')))('typescript');
  const modules = SOURCES.map((path) =>
    ts.createSourceFile(path, readFileSync(join(ROOT, path), 'utf8'), ts.ScriptTarget.ESNext, true),
  );
  const analysis: { modules: { declarations: Declaration[] }[] } = create({ modules, plugins: litPlugin() });
  return analysis.modules.flatMap((module) => module.declarations);
}

/** An element's public members only, with its base classes folded in. */
function published(element: Declaration): Declaration {
  const own = LISTS.map((list) => [
    list,
    (element[list] ?? [])
      .filter(({ name, privacy = 'public' }) => privacy === 'public' && name && !name.startsWith('#'))
      .map((item) => ({ ...item, inheritedFrom: undefined })),
  ]);
  return { ...element, ...Object.fromEntries(own), superclass: { name: 'HTMLElement' } };
}

export async function elementManifest(): Promise<object> {
  const declarations = (await analyze()).filter(({ tagName }) => tagName).map(published);
  const exports = declarations.flatMap(({ name, tagName }) => {
    const declaration = { name, module: PUBLISHED };
    return [
      { kind: 'js', name, declaration },
      { kind: 'custom-element-definition', name: tagName, declaration },
    ];
  });
  return { schemaVersion: '1.0.0', modules: [{ kind: 'javascript-module', path: PUBLISHED, declarations, exports }] };
}

if (process.argv[1] === import.meta.filename) {
  writeFileSync(MANIFEST_PATH, `${JSON.stringify(await elementManifest(), null, 2)}\n`);
}
