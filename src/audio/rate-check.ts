// A bare array is taken to be at 16 kHz. One from Web Audio is not, and at a third of its speed gives no text or nonsense.
import type { Warning } from '../errors.ts';
import { type AudioStep, SAMPLE_RATE, type Steps } from './types.ts';

/** Web Audio's usual rate. The voice detector takes 44.1 kHz for it too. */
const LIKELY_RATE = 48_000;
const SLOWDOWN = LIKELY_RATE / SAMPLE_RATE;
/** The two rates are compared on this many seconds from the start, counted at 16 kHz. */
const COMPARED = 90;
/** The other reading must find this many times the share of speech, and at least `LEAST_SHARE`. */
const MARGIN = 2;
const LEAST_SHARE = 0.2;

const WARNING: Warning = {
  code: 'audio-sample-rate',
  message:
    'A bare Float32Array is read as 16 kHz, but this one sounds more like speech at 44.1 or 48 kHz, so the text is ' +
    'missing or wrong. Pass { samples, sampleRate } with its true rate.',
};

const speechIn = ({ window }: AudioStep, until: number): number =>
  window?.speech.reduce((sum, { start, end }) => sum + Math.max(0, Math.min(end, until) - start), 0) ?? 0;

/** Passes steps on. If they hold little speech, and much more is found at a higher rate, the last has a warning. */
export async function* withRateCheck(steps: Steps, readAt: (sampleRate: number, end: number) => Steps): Steps {
  let speech = 0;
  let next = await steps.next();
  for (; !next.done; next = await steps.next()) {
    speech += speechIn(next.value, COMPARED);
    yield next.value;
  }
  const last = next.value;
  const compared = Math.min(COMPARED, last.position);
  const needed = Math.max(MARGIN * speech, LEAST_SHARE * compared);
  if (needed >= compared) return last;
  let faster = 0;
  for await (const step of readAt(LIKELY_RATE, compared / SLOWDOWN)) faster += SLOWDOWN * speechIn(step, Infinity);
  return faster > needed ? { ...last, warnings: [...last.warnings, WARNING] } : last;
}
