import { type IDBPDatabase, openDB } from 'idb';
import { describeAdapter } from './device.ts';
import { type Choices, candidatesOn, DECISIONS } from './variants.ts';

/** Raise this when kernels change enough to be worth timing again. */
const VERSION = 1;
const DATABASE = 'sotto-kernels';
const STORE = 'choices';
/** IndexedDB can leave a request unanswered, and timing again is cheaper than waiting. */
const PATIENCE_MS = 1000;

interface Saved {
  version: number;
  /** A new browser brings a new shader compiler. */
  browser: string;
  choices: Record<string, string>;
}

/** Gives nothing where storage is missing, forbidden, full or stuck. */
async function withDatabase<Result>(use: (database: IDBPDatabase) => Promise<Result>): Promise<Result | undefined> {
  const attempt = async (): Promise<Result> => {
    const database = await openDB(DATABASE, 1, { upgrade: (fresh) => void fresh.createObjectStore(STORE) });
    return use(database).finally(() => database.close());
  };
  const timeout = new Promise<undefined>((resolve) => setTimeout(resolve, PATIENCE_MS));
  return Promise.race([attempt().catch(() => undefined), timeout]);
}

/** The choices of an earlier visit with this adapter, if they still apply. */
export async function loadChoices(device: GPUDevice): Promise<Choices | undefined> {
  const key = describeAdapter(device.adapterInfo);
  const saved = await withDatabase<Partial<Saved> | undefined>((database) => database.get(STORE, key));
  if (saved?.version !== VERSION || saved.browser !== navigator.userAgent) return undefined;
  const usable = DECISIONS.every((decision) =>
    candidatesOn(device, decision).includes(saved.choices?.[decision] ?? ''),
  );
  return usable ? (saved.choices as Choices) : undefined;
}

/** Keeps the choices for later visits, where the browser allows it. */
export async function saveChoices(device: GPUDevice, choices: Choices): Promise<void> {
  const saved: Saved = { version: VERSION, browser: navigator.userAgent, choices };
  await withDatabase((database) => database.put(STORE, saved, describeAdapter(device.adapterInfo)));
}
