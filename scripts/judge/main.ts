// `npm run judge -- EXAMPLES [FOLDER…]`: writes the examples that training/phrases/train_judge.py learns from.
// Each further folder has Chinese clips and a transcripts.tsv. See docs/training.md.

import { execFileSync } from 'node:child_process';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Recording, readSet, readTable, spread } from '../../bench/harness/corpus.ts';
import { seeded } from '../../bench/harness/name-lists.ts';
import { rarenessIn, wordsOf } from '../../bench/harness/world-words.ts';
import { logMel } from '../../src/audio/log-mel.ts';
import { framesToEncode, SAMPLE_RATE } from '../../src/audio/types.ts';
import { PrefixTree } from '../../src/decoding/search/prefix-tree.ts';
import { search } from '../../src/decoding/search/search.ts';
import { greedy } from '../../src/decoding/search/strategies.ts';
import { decodedTokensOf, scorerFor } from '../../src/decoding/window/rescoring.ts';
import { openersIn } from '../../src/languages/openers.ts';
import { CACHE_SLOTS } from '../../src/model/lane.ts';
import { LogitFilter } from '../../src/model/logit-filters.ts';
import { compileModel, type Model } from '../../src/model/model.ts';
import { tokenizerFor } from '../../src/model/tokenizer.ts';
import { MAX_TOP_K } from '../../src/ops/ops.ts';
import { createSimdBackend } from '../../src/ops/simd/backend.ts';
import { loadPack } from '../../src/pack/load.ts';
import { encoderOn } from '../../src/workers/processor.ts';
import { ROOT } from '../run.ts';
import { serveStatic } from '../static-server.ts';
import { exampleOf } from './examples.ts';
import { type Clip, englishKinds, kindsIn, listFor } from './lists.ts';

const MODEL = 'base';
const ENGLISH_CLIPS = 1000;
/** German and Russian are left out, so that they can test the judge. */
const WORLD = { es: 'es', fr: 'fr', it: 'it', nl: 'nl', pl: 'pl', pt: 'pt', cs: 'cs', zh: 'zh_HK' };

function clipsOf(recordings: Recording[], language: string, isRare: (word: string) => boolean) {
  return recordings.map(({ id, path, reference }): Clip & { path: string } => {
    const words = wordsOf(reference, language);
    return { id, path, language, words, rare: words.filter(isRare) };
  });
}

/** Short clips with several rare words teach the most for their time. */
function englishClips() {
  const common = new Set(readTable('biasing/common_words_5k.txt').flat());
  const all = clipsOf(['train/dev-clean', 'train/dev-other'].flatMap(readSet), 'en', (word) => !common.has(word));
  const dense = all.filter(({ words, rare }) => words.length <= 28 && rare.length >= Math.max(2, words.length / 9));
  return spread(dense, ENGLISH_CLIPS);
}

async function decode(model: Model, path: string, language: string, opener: readonly number[]) {
  const format = ['-ac', '1', '-ar', String(SAMPLE_RATE), '-t', '30', '-f', 'f32le', '-'];
  const bytes = execFileSync('ffmpeg', ['-nostdin', '-v', 'error', '-i', path, ...format], { maxBuffer: 2 ** 24 });
  const samples = new Float32Array(new Uint8Array(bytes).buffer);
  const { tokens, dimensions } = model;
  await model.encode(logMel(samples, dimensions.melBins, framesToEncode(Math.ceil(samples.length / 320))));
  const tree = new PrefixTree(model.pass, { slots: CACHE_SLOTS, positions: dimensions.textPositions, topK: MAX_TOP_K });
  const opening = [tokens.startOfTranscript, tokens.languages[language], tokens.transcribe, tokens.noTimestamps];
  const start = tree.prefix([...(opener.length > 0 ? [tokens.startOfPrevious, ...opener] : []), ...opening]);
  start.filter = LogitFilter.firstText;
  return { tree, hypothesis: await search(tree, start, { strategy: greedy, endOfText: tokens.endOfText }) };
}

const [out, ...chinese] = process.argv.slice(2);
if (!out) throw new Error('Usage: npm run judge -- EXAMPLES [FOLDER…]');
const server = await serveStatic({ mounts: { '/': join(ROOT, 'public/models') } });
const [pack, backend] = [await loadPack(`${server.origin}/${MODEL}/`), await createSimdBackend({ threads: 1 })];
await server.close();
const model = await compileModel(pack, backend, await encoderOn(backend, pack.weights));
const [tokenizer, random] = [await tokenizerFor(model), seeded(1)];
const sets = Object.entries(WORLD).map(([language, locale]) => {
  const own = readSet('train/world').filter(({ id }) => id.startsWith(`${locale}.`));
  return clipsOf(
    [...own, ...(language === 'zh' ? chinese.flatMap(readSet) : [])],
    language,
    rarenessIn(language, MODEL),
  );
});

writeFileSync(out, '');
for (const clips of [...sets, englishClips()]) {
  const [{ language }] = clips;
  const kinds = await (language === 'en' ? englishKinds(clips) : kindsIn(language, clips));
  const opener = language === 'zh' ? tokenizer.encode(` ${openersIn('Hans').zh}`) : [];
  for (const clip of clips) {
    const { tree, hypothesis } = await decode(model, clip.path, language, opener);
    if (hypothesis.ending !== 'end') continue;
    const decoded = decodedTokensOf(hypothesis, model, language);
    for (const kind of kinds) {
      // In English, each clip gets about half of the many kinds.
      if (language === 'en' && random() < 0.5) continue;
      tree.keepOnly([], [hypothesis.prefix]);
      const example = await exampleOf(
        clip,
        decoded,
        await listFor(clip, kind, random),
        tokenizer,
        scorerFor(tree, hypothesis).score,
      );
      appendFileSync(out, `${JSON.stringify({ kind: kind.name, ...example })}\n`);
    }
  }
  console.error(`${language}: ${clips.length} clips`);
}
process.exit(0);
