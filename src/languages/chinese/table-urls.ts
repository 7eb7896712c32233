// Only the page's side imports this, so that a user's bundler finds and copies the tables.
import type { ChineseTableUrls } from './convert.ts';
import simplified from './simplified.lazy.ts?worker&url';
import traditional from './traditional.lazy.ts?worker&url';

/** The addresses of the tables, for `loadChineseConverter`. */
export const chineseTableUrls = (): ChineseTableUrls => ({
  Hans: new URL(simplified, globalThis.location.href).href,
  Hant: new URL(traditional, globalThis.location.href).href,
});
