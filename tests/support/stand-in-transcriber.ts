// Takes the place of src/client/transcriber.ts in a page, whose test then plays the model's part through `window.model`.
import { SottoError } from '../../src/errors.ts';
import { unlessAborted } from '../../src/platform/abort.ts';
import { joinTexts } from '../../src/transcript/join.ts';

const model = {
  /** The options of each load and each job, in order. */
  loads: [],
  jobs: [],
  /** While this is set, a load waits for `finishLoading()` or `failLoading()`. */
  loadsSlowly: false,
  /** While this is set, a recording that was stopped waits for `finish()`, as a file always does. */
  finishesSlowly: false,
  get job() {
    return this.jobs.at(-1);
  },
};
window.model = model;

/** A word that ends in ~ is unsure, and one that ends in * is from a phrase list. */
function segmentOf(marked, start, more) {
  const words = marked.split(' ').map((word, index) => ({
    text: word.replace(/[~*]$/, ''),
    start: start + index / 100,
    end: start + (index + 1) / 100,
    confidence: word.endsWith('~') ? 0.2 : 1,
    ...(word.endsWith('*') && { phrase: word.slice(0, -1) }),
  }));
  const text = words.map((word) => word.text).join(' ');
  return { text, words, start, end: words.at(-1).end, confidence: 1, language: 'en', ...more };
}

function startJob(options, onGrey) {
  const [segments, { promise, resolve, reject }] = [[], Promise.withResolvers()];
  const job = {
    options,
    grey: onGrey,
    say(text, more) {
      segments.push(segmentOf(text, segments.length, more));
      options.onSegment(segments.at(-1));
      onGrey('');
    },
    warn: (code, message) => options.onWarning({ code, message }),
    fail: (code, message) => reject(new SottoError(code, message)),
    finish(speakers = []) {
      const labelled = segments.map((segment, index) => ({ ...segment, speaker: speakers[index] }));
      resolve({ text: joinTexts(segments.map(({ text }) => text)), segments: labelled });
    },
  };
  options.signal.addEventListener('abort', () => job.fail('aborted', 'The job was cancelled.'));
  model.jobs.push(job);
  return { job, done: promise };
}

export async function createTranscriber(options) {
  model.loads.push(options);
  if (model.loadsSlowly) {
    const { promise, resolve, reject } = Promise.withResolvers();
    model.finishLoading = resolve;
    model.failLoading = (code, message) => reject(new SottoError(code, message));
    options.onProgress({ stage: 'download', loaded: 22e6, total: 88e6, progress: 0.25 });
    await unlessAborted(promise, options.signal);
  }
  return { transcribe: (_, given) => startJob(given, given.onDraft).done, dispose() {} };
}

export async function listenToCapture(_, capture, options) {
  let updates = null;
  const stream = new ReadableStream({ start: (controller) => (updates = controller) });
  const { job, done } = startJob(options, (partial) => updates.enqueue({ partial }));
  job.seconds = 0;
  capture.connect().onmessage = ({ data }) => (job.seconds = data.end ?? data.start);
  done.then(
    () => updates.close(),
    (error) => updates.error(error),
  );
  return {
    [Symbol.asyncIterator]: () => stream.values(),
    setPhrases: async (phrases) => void Object.assign(options, { phrases }),
    stop() {
      for (const warning of capture.warnings) options.onWarning(warning);
      if (!model.finishesSlowly) job.finish();
      return done;
    },
  };
}
