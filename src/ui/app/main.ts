import { PhraseLists } from '../components/phrases/lists.ts';
import { adoptTheme } from '../components/theme.ts';
import './styles/frame.css';
import './styles/home.css';
import './styles/overlays.css';
import './styles/transcript.css';
import './styles/player.css';
import './styles/print.css';
import { saveFocusedField } from '../dom.ts';
import { stuckQueues } from '../write-queue.ts';
import { openFiles } from './frame/open-files.ts';
import './frame/shell.ts';
import { fileQueue } from './jobs/file-queue.ts';
import { recording } from './jobs/recording.ts';
import { work } from './jobs/work-locks.ts';
import { library } from './library/library.ts';
import { recoverOrphans } from './library/orphans.ts';
import { engine } from './models/engine.ts';
import { notices } from './notices.ts';
import { receiveFiles } from './pwa/launch.ts';
import { prepareForOffline } from './pwa/offline.ts';
import { keepRuntime, startServiceWorker } from './pwa/register.ts';
import { settings } from './settings.ts';
import { printAsDocument } from './transfer/document.ts';

adoptTheme();
printAsDocument();
work.watch(() => library.entries.some(({ id, resumeAt }) => resumeAt !== null || work.isElsewhere(id)));
void recoverOrphans();

const isBusy = (): boolean => fileQueue.busy || recording.id !== undefined;
const wouldLoseWork = (): boolean => isBusy() || stuckQueues.any;

addEventListener('beforeunload', (event) => {
  if (wouldLoseWork()) event.preventDefault();
});

// Fields are saved when they lose the focus, which closing or hiding the page does not cause. This runs before the
// journals.
for (const type of ['pagehide', 'visibilitychange']) addEventListener(type, saveFocusedField, { capture: true });

PhraseLists.shared.subscribe(
  () => PhraseLists.shared.problem && notices.warnOnce(PhraseLists.shared.problem, 'phrases'),
);
stuckQueues.subscribe(() => stuckQueues.any || notices.resolve(['storage', 'phrases'], 'Everything is saved now.'));

// Some browsers ask the user, so the request waits until there is a transcript to keep.
const stopWaiting = library.subscribe(() => {
  if (library.entries.length === 0) return;
  stopWaiting();
  navigator.storage?.persist?.().catch(() => undefined);
});

engine.subscribe(() => engine.model?.transcriber && keepRuntime(engine.model.transcriber.backend));
void receiveFiles(openFiles);

await startServiceWorker(wouldLoseWork);
const { connection } = navigator as { connection?: { saveData?: boolean } };
if (!connection?.saveData) prepareForOffline();
if (settings.values.loadAtStart && !connection?.saveData) void engine.start();
else void engine.choose();
