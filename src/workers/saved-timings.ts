import type { Choices } from '../ops/webgpu/variants.ts';
import { optionalDatabase } from '../platform/optional-database.ts';
import type { Speeds } from './fastest.ts';

/**
 * Raise this when kernels change enough to be worth timing again. Records of version 1, which have only the adapter's
 * name for a key, are left alone: their choices may never have been timed.
 */
const VERSION = 2;
const DATABASE = 'sotto-kernels';
const STORE = 'choices';
/** IndexedDB can leave a request unanswered, and timing again is cheaper than waiting. */
const PATIENCE_MS = 1000;
/** Timings expire, since a driver may have been updated, or the device may have been busy when it was timed. */
const LIFE_MS = 30 * 24 * 3600_000;

/** What was timed on a device with one shape of model. */
export interface Timings {
  /** Only the decisions that timing made. */
  choices: Partial<Choices>;
  speeds: Speeds;
}

interface Saved extends Timings {
  version: number;
  /** A new browser brings a new shader compiler. */
  browser: string;
  savedAt: number;
}

const withDatabase = optionalDatabase(DATABASE, STORE, PATIENCE_MS);

function isWhole({ choices, speeds }: Partial<Saved>): boolean {
  const figures = [speeds?.webgpu, speeds?.wasm].flatMap((speed) => {
    return [speed?.encoder, speed?.memory, speed?.pass?.roundTrip, speed?.pass?.fixed, speed?.pass?.perRow];
  });
  return choices instanceof Object && figures.every(Number.isFinite);
}

/** The timings of an earlier visit, if they still apply. */
export async function loadTimings(key: string): Promise<Timings | undefined> {
  const saved = await withDatabase<Partial<Saved> | undefined>((database) => database.get(STORE, key));
  if (saved?.version !== VERSION || saved.browser !== navigator.userAgent || !isWhole(saved)) return undefined;
  const { choices, speeds, savedAt } = saved as Saved;
  return Math.abs(Date.now() - savedAt) < LIFE_MS ? { choices, speeds } : undefined;
}

/** Keeps the timings for later visits, where the browser allows it. */
export async function saveTimings(key: string, timings: Timings): Promise<void> {
  const saved: Saved = { ...timings, version: VERSION, browser: navigator.userAgent, savedAt: Date.now() };
  await withDatabase((database) => database.put(STORE, saved, key));
}
