import { expose } from 'comlink';
import { joinTakes } from './join.ts';
import { measureLength, measurePeaks } from './peaks.ts';

const soundWorker = { joinTakes, measureLength, measurePeaks };

/** What the app's sound worker offers through comlink. */
export type SoundWorker = typeof soundWorker;

expose(soundWorker);
