// A model that is too large can kill the tab as it loads, with no error. Safari does not tell how much memory there is,
// so this cannot be foreseen, and the app would do it again at every start. A load therefore leaves a mark until it ends.
import { LocalRecord } from '../../storage.ts';

const KEY = 'sotto-loading';
const mark = new LocalRecord<{ url: string }>(KEY);
let loading: { url: string; unlock(): void } | undefined;

/** To be told which model is loading in this tab, or that none is. */
export function noteLoading(url: string | undefined): void {
  if (url === loading?.url) return;
  loading?.unlock();
  loading = undefined;
  if (!url) {
    mark.remove();
    return;
  }
  // The lock tells other tabs that the mark is of a load that is still going on.
  const held = new Promise<void>((unlock) => {
    loading = { url, unlock };
  });
  navigator.locks?.request(KEY, { mode: 'shared' }, () => held).catch(() => undefined);
  showMark();
}

/** A phone ends tabs in the background for reasons of its own, and a user may close one. Neither counts. */
function showMark(event?: Event): void {
  if (!loading) return;
  if (document.hidden || event?.type === 'pagehide') mark.remove();
  else mark.write({ url: loading.url }, 'the model’s state');
}

for (const type of ['pagehide', 'pageshow', 'visibilitychange']) addEventListener(type, showMark);

/** The model whose load ended with its tab, if there is one. */
export async function unfinishedLoad(): Promise<string | undefined> {
  const { held = [] } = (await navigator.locks?.query().catch(() => undefined)) ?? {};
  return held.some(({ name }) => name === KEY) ? undefined : mark.read().url;
}
