// Named on the page's side, as in src/client/assets.ts, so that a user's bundler finds and copies them.
const FILES = import.meta.glob<string>('../../adapters/*/**', {
  query: '?url',
  import: 'default',
  eager: true,
});

/** The address of each file that the converter may need, by its path in `adapters/`. */
export const supplyUrls = (absolute: (url: string) => string): Record<string, string> =>
  Object.fromEntries(Object.entries(FILES).map(([path, url]) => [path.replace('../../adapters/', ''), absolute(url)]));
