import { MIN_PAUSE } from './speech-spans.ts';
import { FRAMES_PER_SECOND, lengthOf, SAMPLE_RATE, type Span, WINDOW_FRAMES } from './types.ts';

const seconds = (count: number): number => Math.round(count * SAMPLE_RATE);

const MAX_WINDOW = seconds(WINDOW_FRAMES / FRAMES_PER_SECOND);
const OVERLAP = seconds(4);
/** A pause this long ends a window, and its middle is skipped. */
const LONG_PAUSE = seconds(3);
/** What is kept on each side of speech where silence is skipped. */
const PADDING = seconds(0.6);
/** Silence up to this long at a window's edge is left in. */
const KEPT_SILENCE = { file: seconds(2.5), live: seconds(1) };
/** A pause any longer is no surer a sign of a sentence's end. */
const SENTENCE_PAUSE = seconds(1);
/** The detector hears speech for about this long after it ends, so a pause's true middle is earlier than it seems. */
const HANGOVER = seconds(0.15);
/** How far past a full window a file is judged before it is cut, to learn the length of a pause at the edge. */
const LOOKAHEAD = SENTENCE_PAUSE;

/** What is known of the audio that no window has taken yet. Places are in samples. */
export interface Outlook {
  /** Where the last window left off. */
  from: number;
  /** The speech that ends after `from`. */
  spans: readonly Span[];
  /** Nothing is known after this place. */
  known: number;
  /** The recording ends at `known`. */
  ended: boolean;
  live: boolean;
}

/** The next window. */
export interface WindowPlan extends Span {
  /** False while the window may still grow. */
  closed: boolean;
  /** Where the window after it takes over. */
  next: number;
}

/** Where the next window starts. With no speech in sight, the earliest that it can. */
export function windowStart({ from, spans, known, live }: Outlook): number {
  const onset = spans[0]?.start ?? known;
  return onset - from <= KEPT_SILENCE[live ? 'live' : 'file'] ? from : onset - PADDING;
}

/** Plans the next window, if there is any speech to put in it. */
export function planWindow(outlook: Outlook): WindowPlan | undefined {
  const { spans, known, ended, live } = outlook;
  if (spans.length === 0) return undefined;
  const start = windowStart(outlook);
  const limit = start + MAX_WINDOW;
  const closeAt = (place: number): WindowPlan => {
    const end = Math.min(place, limit);
    return { start, end, closed: true, next: end };
  };
  const closeIn = (pause: Span): WindowPlan =>
    closeAt(pause.start + Math.min(PADDING, Math.max(0, lengthOf(pause) - HANGOVER) >> 1));

  const pauses = spans
    .map((span, index) => ({ start: Math.min(span.end, known), end: spans[index + 1]?.start ?? known }))
    .filter((pause) => pause.start <= limit);
  for (const pause of pauses) {
    if (lengthOf(pause) >= LONG_PAUSE) return closeIn(pause);
    if (ended && pause.end === known) {
      return lengthOf(pause) <= KEPT_SILENCE.file ? closeAt(known) : closeIn(pause);
    }
  }

  // Taking the last such pause packs a backlog of utterances into one window.
  const utteranceEnd = live && pauses.findLast((pause) => lengthOf(pause) >= utterancePause(pause.start - start));
  if (utteranceEnd) return closeIn(utteranceEnd);
  if (!ended && known < limit + (live ? 0 : LOOKAHEAD)) {
    return { start, end: Math.min(known, limit), closed: false, next: start };
  }

  const worth = (pause: Span): number => Math.min(lengthOf(pause), SENTENCE_PAUSE) * (pause.start - start);
  const [best] = pauses.filter((pause) => lengthOf(pause) >= MIN_PAUSE).sort((a, b) => worth(b) - worth(a));
  return best ? closeIn(best) : { start, end: limit, closed: true, next: limit - OVERLAP };
}

/** The pause that ends a live utterance: 0.6 s up to 10 s of speech, then falling to 0.15 s at 20 s. */
function utterancePause(windowLength: number): number {
  const haste = Math.min(1, Math.max(0, windowLength / seconds(10) - 1));
  return seconds(0.6 - 0.45 * haste);
}
