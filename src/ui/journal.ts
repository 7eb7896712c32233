import { LocalRecord } from './storage.ts';

/**
 * IndexedDB drops the writes that a closing page has not finished, while localStorage is written at once. So a page
 * leaves its `pending` changes there as it goes, and another open tab, or else the next one, gives them to `replay`.
 * A change may have been stored after all, so making it twice must do no harm. Resolves once what was left is replayed.
 */
export function keepJournal<Change>(
  name: string,
  pending: () => Change[],
  replay: (changes: Change[]) => Promise<void>,
): Promise<void> {
  const prefix = `sotto-journal:${name}:`;
  const takeUp = async (): Promise<void> => {
    for (const record of LocalRecord.under<{ changes: Change[] }>(prefix)) {
      const { changes } = record.read();
      if (!changes) continue;
      record.remove();
      await replay(changes);
    }
  };
  addEventListener('pagehide', () => {
    const changes = pending();
    if (changes.length)
      new LocalRecord(`${prefix}${Date.now()}-${Math.random()}`).write({ changes }, 'your last changes');
  });
  addEventListener('storage', ({ key, newValue }) => newValue && key?.startsWith(prefix) && takeUp());
  return takeUp();
}
