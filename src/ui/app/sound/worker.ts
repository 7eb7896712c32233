import { expose } from 'comlink';
import { cutExcerpts } from './excerpts.ts';
import { joinTakes } from './join.ts';
import { measureLength, measurePeaks } from './peaks.ts';

const soundWorker = { cutExcerpts, joinTakes, measureLength, measurePeaks };

/** What the app's sound worker offers through comlink. */
export type SoundWorker = typeof soundWorker;

expose(soundWorker);
