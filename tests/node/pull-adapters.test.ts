// Which adapters a checkpoint gets, and what its manifest says that it can do.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folderOnDisk, suppliesOnDisk } from '../../src/cli/disk-folder.ts';
import { pull } from '../../src/cli/pull.ts';
import { fingerprintOf } from '../../src/convert/adapters/fingerprint.ts';
import { findAdapters } from '../../src/convert/adapters/shipped.ts';
import { capabilitiesOf } from '../../src/convert/checkpoint/capabilities.ts';
import { openCheckpoint } from '../../src/convert/checkpoint/open.ts';
import { readDonor, readRefit } from '../../src/convert/refit/layer.ts';
import { fitRidge } from '../../src/convert/refit/ridge.ts';
import { readTargets, refitRecipe } from '../../src/convert/refit/targets.ts';
import { readSketcher } from '../../src/pack/adapter-weights.ts';
import { capabilitiesOfPack } from '../../src/pack/capabilities.ts';
import { readSafetensors } from '../../src/pack/safetensors.ts';
import {
  ctranslate2Files,
  readPack,
  recordingReporter,
  safetensorsFile,
  scratchFolders,
  seededTensors,
  transformersFiles,
  writeFiles,
} from '../support/checkpoints.ts';
import { matrixOf } from '../support/reference-ops.ts';

const newFolder = scratchFolders();
const open = (files) => openCheckpoint(folderOnDisk(writeFiles(newFolder(), files)), recordingReporter());
const manifestOf = (name) => JSON.parse(readFileSync(`public/models/${name}/manifest.json`, 'utf8'));

describe('adapters are matched by the weights', () => {
  async function isMatched(trainedOn, pulled) {
    const root = newFolder();
    writeFiles(join(root, 'mine'), {
      'fingerprint.json': await fingerprintOf(await open(trainedOn)),
      'sketcher.safetensors': safetensorsFile({}, { metadata: { checkpoint_sha256: 'of another file' } }),
    });
    const identity = { fingerprint: await fingerprintOf(await open(pulled)), sha256: '0' };
    return (await findAdapters(suppliesOnDisk(root), identity)).files.has('sketcher');
  }

  test.each([
    ['float16 safetensors', () => transformersFiles({ dtype: 'F16' })],
    ['sharded bfloat16 safetensors', () => transformersFiles({ dtype: 'BF16', sharded: true })],
    ...['F32', 'F16', 'BF16', 'I16', 'I8'].map((dtype) => [`CTranslate2 ${dtype}`, () => ctranslate2Files(dtype)]),
  ])('in %s', async (_, files) => {
    expect([await isMatched(transformersFiles(), files()), await isMatched(files(), transformersFiles())]).toEqual([
      true,
      true,
    ]);
  });

  test('and not after one layer was tuned by a hundredth', async () => {
    const tensors = seededTensors();
    const tuned = tensors['model.decoder.layers.1.encoder_attn.q_proj.weight'];
    tuned.data = tuned.data.map((value, at) => value + 0.002 * Math.sin(at));
    expect(await isMatched(transformersFiles(), transformersFiles({ tensors }))).toBe(false);
  });

  test("so base from its publisher has base's own", () => {
    const { adapters, refit } = manifestOf('base');
    expect([Object.keys(adapters), refit]).toEqual([['context', 'denoiser', 'phrases', 'sketcher'], undefined]);
  });

  test('and small has its denoiser, beside the refitted sketcher', () => {
    expect(Object.keys(manifestOf('small').adapters).sort()).toEqual(['denoiser', 'sketcher']);
  });
});

describe('refitting', () => {
  test('ridge regression finds a layer again, though one input never changes', () => {
    const x = matrixOf(2500, 5, (row, column) => (column === 4 ? 3 : 7 + Math.sin(row * row * (column + 1.3))));
    const weight = [1, -2, 0, 0.5, 0, 0, 3, 1, 0, 0];
    const layer = (row, output) =>
      [0, 1, 2, 3].reduce((sum, at) => sum + weight[5 * output + at] * x.data[5 * row + at], output);
    const fitted = fitRidge(x, matrixOf(2500, 2, layer));
    // The penalty shrinks the weights of such independent inputs by its own share.
    expect([...fitted.weight]).toEqual(weight.map((value) => expect.closeTo(value / 1.03, 1.7)));
    const atMean = (output) =>
      [7, 7, 7, 7, 3].reduce((sum, mean, at) => sum + fitted.weight[5 * output + at] * mean, fitted.bias[output]);
    expect([atMean(0), atMean(1)]).toEqual([expect.closeTo(-3.5, 1), expect.closeTo(29, 1)]);
    expect(
      fitRidge(
        matrixOf(9, 4, () => 0),
        matrixOf(9, 2, () => 1),
      ),
    ).toBeUndefined();
  });

  test('the stored targets are those of the shipped sketcher, and so are the shipped layers', async () => {
    const supplies = suppliesOnDisk();
    const donor = await readDonor(supplies);
    expect((await readTargets(supplies, donor)).width).toBe(192);
    for (const model of ['tiny', 'small']) {
      const file = readSafetensors(await supplies.read(`${model}/refit.safetensors`), model);
      expect(readRefit(file, donor)?.refit.recipe).toBe(await refitRecipe(supplies));
    }
  });

  test('gives tiny a sketcher of its width', () => {
    const width = 384;
    const { adapters, refit } = manifestOf('tiny');
    const read = (adapter) => readSafetensors(readFileSync(`public/models/tiny/${adapters[adapter].file}`), adapter);
    expect(refit.characterErrorRate).toBeLessThan(0.12);
    expect(readSketcher(read('sketcher')).input.inputs).toBe(2 * width);
    expect(Object.keys(adapters)).toEqual(['sketcher']);
  });

  test('a checkpoint that has only a denoiser of its own keeps its refit beside that', async () => {
    const [adaptersFolder, out] = [newFolder(), join(newFolder(), 'tiny')];
    cpSync('public/models/tiny', out, { recursive: true });
    const metadata = { checkpoint_sha256: manifestOf('tiny').source.sha256 };
    writeFiles(join(adaptersFolder, 'tiny'), { 'denoiser.safetensors': safetensorsFile({}, { metadata }) });
    await pull('tiny', { out, adaptersFolder, reporter: recordingReporter() });
    const { adapters, refit } = readPack(out).manifest;
    expect([Object.keys(adapters).sort(), refit]).toEqual([['denoiser', 'sketcher'], manifestOf('tiny').refit]);
  });

  test('a poor fit ships nothing, says so, and is not tried again', async () => {
    const tensors = Object.entries(seededTensors()).filter(([name]) => !/encoder\.layers\.[12]/.test(name));
    const checkpoint = writeFiles(newFolder(), transformersFiles({ tensors: Object.fromEntries(tensors) }));
    const [out, first, second] = [join(newFolder(), 'pack'), recordingReporter(), recordingReporter()];
    const { adapters, refit } = readPack(await pull(checkpoint, { out, reporter: first })).manifest;
    expect([adapters, refit.characterErrorRate > 0.5]).toEqual([{}, true]);
    expect(first.notes.at(-1)).toMatch(/too poor to keep \([\d.]+% of letters wrong.*a token at a time/);
    await pull(checkpoint, { out, reporter: second });
    expect([second.shares, second.notes[0]]).toEqual([[], expect.stringContaining('up to date')]);
  });
});

describe('what a model can do', () => {
  const { tokens } = manifestOf('base');
  const ALL = Object.keys(tokens.languages);
  function capabilities(origin, [encoderLayers, decoderLayers], language, reporter = recordingReporter()) {
    return capabilitiesOf({ tokens, language, dimensions: { encoderLayers, decoderLayers } }, origin, reporter);
  }
  const ENGLISH = { languages: ['en'], translates: false, defaultLanguage: 'en', takesContext: false };
  const TURBO = { languages: ALL, translates: false, tellsSilence: false };

  test.each([
    ['whisper-tiny', [4, 4], null, { languages: ALL, translates: true }],
    ['whisper-large-v3-turbo', [3, 2], undefined, TURBO],
    ['renamed', [32, 4], undefined, TURBO],
    ['distil-large-v3', [3, 2], undefined, ENGLISH],
    ['faster-distil-whisper-large-v2', [32, 2], undefined, ENGLISH],
    ['renamed', [32, 2], '<|en|>', ENGLISH],
    ['distil-whisper-large-v3-german', [32, 2], '<|de|>', { ...ENGLISH, languages: ALL, defaultLanguage: 'de' }],
    ['whisper-small-hi', [12, 12], 'Hindi', { languages: ALL, translates: true, defaultLanguage: 'hi' }],
  ])('%s, with layers %j and the language %s', (origin, layers, language, expected) => {
    expect(capabilities(origin, layers, language)).toEqual(expected);
  });

  test('an older manifest of turbo gets its fault too', () => {
    const older = {
      ...manifestOf('base'),
      name: 'large-v3-turbo',
      capabilities: { languages: ALL, translates: false },
    };
    expect(capabilitiesOfPack(older)).toEqual(TURBO);
  });

  test("a fine-tune's language may have any of Whisper's names, and an unknown one is a warning", () => {
    const names = {
      sv: 'sv',
      bengali: 'bn',
      javanese: 'jw',
      'haitian creole': 'ht',
      tagalog: 'tl',
      norwegian: 'no',
      maori: 'mi',
    };
    for (const [name, code] of Object.entries(names))
      expect(capabilities('mine', [6, 6], name).defaultLanguage).toBe(code);
    const reporter = recordingReporter();
    expect(capabilities('mine', [6, 6], 'klingon', reporter).defaultLanguage).toBeUndefined();
    expect(reporter.warnings).toEqual([expect.stringContaining('klingon')]);
  });

  test("is in the manifest, with the fine-tune's own language", async () => {
    const files = transformersFiles();
    files['generation_config.json'].language = 'cantonese';
    const checkpoint = writeFiles(join(newFolder(), 'my-turbo'), files);
    const out = await pull(checkpoint, { out: join(newFolder(), 'pack'), refit: false, reporter: recordingReporter() });
    expect(readPack(out).manifest.capabilities).toEqual({
      languages: ['en', 'yue'],
      translates: false,
      defaultLanguage: 'yue',
      tellsSilence: false,
    });
  });
});
