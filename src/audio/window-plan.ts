import { MIN_PAUSE } from './speech-spans.ts';
import { FRAMES_PER_SECOND, lengthOf, SAMPLE_RATE, type Span, UTTERANCE_PAUSE, WINDOW_FRAMES } from './types.ts';

const seconds = (count: number): number => Math.round(count * SAMPLE_RATE);

const MAX_WINDOW = seconds(WINDOW_FRAMES / FRAMES_PER_SECOND);
const OVERLAP = seconds(4);
/** A pause this long ends a window, and its middle is skipped. */
const LONG_PAUSE = seconds(3);
/** What is left of a shorter pause in a file, after speech and before it. With `HANGOVER` that is about 0.35 s. */
const SHORT_PAUSE = { after: seconds(0.05), before: seconds(0.15) };
/** What is kept on each side of speech where silence is skipped. */
const PADDING = seconds(0.6);
/** What is kept of the pause that ends a live utterance. Its window is thus known well before the pause is long enough. */
const LIVE_PADDING = seconds(0.2);
/** Silence up to this long is left in at a recording's edges, and at a live utterance's. */
const KEPT_SILENCE = { file: seconds(2.5), live: seconds(1) };
/** In choosing where to cut, all pauses of this length or more count alike. */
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
  /** Of an open window: its speech goes on to the end of what is known. */
  speaking?: boolean;
  /** Of an open window: it will close just as it is, unless speech resumes. */
  paused?: boolean;
  /** Where the window after it takes over. */
  next: number;
  /** The middles of pauses, to be left out. */
  cuts: Span[];
}

/** Where the next window starts. With no speech in sight, the earliest that it can. */
export function windowStart({ from, spans, known, live }: Outlook): number {
  const onset = spans[0]?.start ?? known;
  if (onset - from > KEPT_SILENCE[live ? 'live' : 'file']) return onset - PADDING;
  return live || from === 0 ? from : Math.max(from, onset - SHORT_PAUSE.before);
}

/** The cuts that shorten these pauses, and how far a window from `start` then reaches. */
function shorten(start: number, pauses: readonly Span[]): { cuts: Span[]; limit: number } {
  const cuts: Span[] = [];
  let limit = start + MAX_WINDOW;
  for (const pause of pauses) {
    const cut = { start: pause.start + SHORT_PAUSE.after, end: pause.end - SHORT_PAUSE.before };
    if (cut.start >= limit) break;
    if (lengthOf(cut) <= 0) continue;
    cuts.push(cut);
    limit += lengthOf(cut);
  }
  return { cuts, limit };
}

/** Plans the next window, if there is any speech to put in it. */
export function planWindow(outlook: Outlook): WindowPlan | undefined {
  const { spans, known, ended, live } = outlook;
  if (spans.length === 0) return undefined;
  const start = windowStart(outlook);
  const allPauses = spans.map((span, index) => ({
    start: Math.min(span.end, known),
    end: spans[index + 1]?.start ?? known,
  }));
  // A live utterance ends at its first long pause anyway, and the silence that ends a file is no pause.
  const { cuts, limit } = shorten(start, live ? [] : allPauses.slice(0, ended ? -1 : undefined));
  const pauses = allPauses.filter((pause) => pause.start <= limit);
  const closeAt = (place: number): WindowPlan => {
    const inside = cuts.filter((cut) => cut.end <= place);
    const end = Math.min(
      place,
      inside.reduce((most, cut) => most + lengthOf(cut), start + MAX_WINDOW),
    );
    return { start, end, closed: true, next: end, cuts: inside };
  };
  const closeIn = (pause: Span, padding = PADDING): WindowPlan =>
    closeAt(pause.start + Math.min(padding, Math.max(0, lengthOf(pause) - HANGOVER) >> 1));

  for (const pause of pauses) {
    if (lengthOf(pause) >= LONG_PAUSE) return closeIn(pause);
    if (ended && pause.end === known) {
      return lengthOf(pause) <= KEPT_SILENCE.file ? closeAt(known) : closeIn(pause);
    }
  }

  // Taking the last such pause packs a backlog of utterances into one window.
  const utteranceEnd = live && pauses.findLast((pause) => lengthOf(pause) >= utterancePause(pause.start - start));
  if (utteranceEnd) return closeIn(utteranceEnd, LIVE_PADDING);
  if (!ended && known < limit + (live ? 0 : LOOKAHEAD)) {
    const pause = allPauses[allPauses.length - 1];
    const [speaking, paused] = [lengthOf(pause) === 0, lengthOf(pause) >= LIVE_PADDING];
    const end = Math.min(known, pause.start + LIVE_PADDING);
    return { start, end, closed: false, speaking, paused, next: start, cuts: [] };
  }

  const worth = (pause: Span): number => Math.min(lengthOf(pause), SENTENCE_PAUSE) * (pause.start - start);
  const [best] = pauses.filter((pause) => lengthOf(pause) >= MIN_PAUSE).sort((a, b) => worth(b) - worth(a));
  return best ? closeIn(best, live ? PADDING : SHORT_PAUSE.after) : { ...closeAt(limit), next: limit - OVERLAP };
}

/** The pause that ends a live utterance: 0.6 s up to 10 s of speech, then falling to 0.15 s at 20 s. */
function utterancePause(windowLength: number): number {
  const haste = Math.min(1, Math.max(0, windowLength / seconds(10) - 1));
  return seconds(UTTERANCE_PAUSE - 0.45 * haste);
}
