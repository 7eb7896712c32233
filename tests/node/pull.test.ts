import { spawnSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { folderOnDisk } from '../../src/cli/disk-folder.ts';
import { sha256 } from '../../src/cli/files.ts';
import { pull } from '../../src/cli/pull.ts';
import { openCheckpoint } from '../../src/convert/checkpoint/open.ts';
import { readTensor } from '../../src/convert/checkpoint/stored-tensor.ts';
import { averageRuns, findRuns } from '../../src/convert/tail/thin.ts';
import { expandFloat16, toFloat16 } from '../../src/ops/float16.ts';
import { readDecoder, readEncoder } from '../../src/pack/layout.ts';
import { parseManifest } from '../../src/pack/manifest.ts';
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

const newFolder = scratchFolders();
const open = (files, reporter = recordingReporter()) =>
  openCheckpoint(folderOnDisk(writeFiles(newFolder(), files)), reporter);
const standard = transformersFiles();

async function allValues({ tensor, dimensions }) {
  const values = [];
  const floats = (name) => values.push(readTensor(tensor(name)));
  const linear = (name) => [floats(`${name}.weight`), name.endsWith('embedding') || floats(`${name}.bias`)];
  for (const read of [readEncoder, readDecoder]) read({ floats, linear, size: () => 0 }, dimensions);
  return (await Promise.all(values)).flatMap((part) => [...part]);
}

describe('checkpoints', () => {
  test.each([
    ['safetensors F16', () => transformersFiles({ dtype: 'F16' }), 1e-3],
    ['sharded safetensors BF16', () => transformersFiles({ dtype: 'BF16', sharded: true }), 4e-3],
    ...Object.entries({ F32: 0, F16: 1e-3, BF16: 4e-3, I16: 2e-4, I8: 1.1e-3 }).map(([dtype, tolerance]) => [
      `CTranslate2 ${dtype}`,
      () => ctranslate2Files(dtype),
      tolerance,
    ]),
  ])('%s reads as float32 safetensors does', async (_, files, tolerance) => {
    const [actual, expected] = [await open(files()), await open(standard)];
    expect(actual).toMatchObject({
      dimensions: expected.dimensions,
      tokens: expected.tokens,
      alignmentHeads: [[1, 1]],
    });
    const [got, wanted] = [await allValues(actual), await allValues(expected)];
    expect(got.length).toBe(wanted.length);
    expect(got.reduce((worst, value, at) => Math.max(worst, Math.abs(value - wanted[at])), 0)).toBeLessThanOrEqual(
      tolerance,
    );
  });

  test('a fine-tune with no generation settings gets defaults and a warning', async () => {
    const reporter = recordingReporter();
    const config = { ...standard['config.json'], decoder_attention_heads: 16 };
    const { alignmentHeads, tokens } = await open(
      { ...standard, 'config.json': config, 'generation_config.json': undefined },
      reporter,
    );
    expect(alignmentHeads.map(([layer]) => layer)).toEqual(Array(10).fill(1));
    expect(tokens).toMatchObject({
      suppressed: [81, 84, 85, 87, 88],
      suppressedAtStart: [1, 80],
      languages: { en: 82, yue: 83 },
    });
    expect(reporter.warnings.join()).toMatch(/alignment heads/);
  });

  const withTensor = (name, tensor) => transformersFiles({ tensors: { ...seededTensors(), [name]: tensor } });
  test.each([
    [/neither model.bin nor/, {}],
    [/save_pretrained/, { 'pytorch_model.bin': 'x' }],
    [/git lfs pull/, { 'model.bin': 'version https://git-lfs.github.com/spec/v1\n' }],
    [/not a CTranslate2 model/, { 'model.bin': '<!doctype html>' }],
    [/model.bin is truncated/, { 'model.bin': ctranslate2Files('F16')['model.bin'].subarray(0, 99_999) }],
    [/safetensors is truncated/, { ...standard, 'model.safetensors': standard['model.safetensors'].subarray(0, -1) }],
    [/lacks model-00002/, { ...transformersFiles({ sharded: true }), 'model-00002-of-00002.safetensors': undefined }],
    [/Copy tokenizer.json/, { ...standard, 'tokenizer.json': undefined }],
    [/describes a bert model/, { ...standard, 'config.json': { model_type: 'bert' } }],
    [/config.json is not a JSON object/, { ...standard, 'config.json': '{' }],
    [/holds NaN/, withTensor('model.encoder.conv1.bias', { shape: [64], data: new Float32Array(64).fill(Number.NaN) })],
    [
      /30 s windows/,
      withTensor('model.encoder.embed_positions.weight', { shape: [1, 64], data: new Float32Array(64) }),
    ],
  ])('a bad one is refused with %s, and leaves nothing', async (message, files) => {
    const parent = newFolder();
    const pulling = pull(writeFiles(newFolder(), files), { out: join(parent, 'pack'), reporter: recordingReporter() });
    await expect(pulling).rejects.toMatchObject({ name: 'SottoError', message: expect.stringMatching(message) });
    expect(readdirSync(parent)).toEqual([]);
  });
});

describe("a pack's folder", () => {
  const tensors = Object.fromEntries(
    Object.entries(seededTensors()).filter(([name]) => !/encoder\.layers\.[12]/.test(name)),
  );
  const files = transformersFiles({ tensors });
  const checkpoint = writeFiles(join(newFolder(), 'mine'), files);
  const first = join(newFolder(), 'pack');
  beforeAll(() => pull(checkpoint, { out: first, refit: false, reporter: recordingReporter() }));

  async function pullOver(prepare, options) {
    const [parent, reporter] = [newFolder(), recordingReporter()];
    const out = join(parent, 'pack');
    cpSync(first, out, { recursive: true, preserveTimestamps: true });
    prepare(out, parent);
    await pull(checkpoint, { out, reporter, refit: false, ...options });
    return { out, parent, reporter };
  }

  test('is left alone when up to date, and is listed beside itself', async () => {
    const { parent, reporter } = await pullOver(() => {});
    expect(reporter).toMatchObject({
      shares: [],
      notes: [expect.stringMatching(/up to date/), expect.stringMatching(/2 languages.*\n.*no sketcher/)],
    });
    const bytes = readdirSync(first).reduce(
      (sum, file) => sum + (file.includes('-') ? statSync(join(first, file)).size : 0),
      0,
    );
    expect(JSON.parse(readFileSync(join(parent, 'index.json'), 'utf8'))).toEqual({
      version: 1,
      packs: [{ name: 'mine', folder: 'pack', bytes, languages: ['en', 'yue'] }],
    });
  });

  test('is mended when damaged, keeping files that are not its own', async () => {
    const { manifest } = readPack(first);
    const { out } = await pullOver((out) =>
      writeFiles(out, {
        [manifest.shards[0].file]: 'x',
        'notes.txt': 'mine',
        [`weights-${'0'.repeat(16)}.bin`]: 'old',
      }),
    );
    expect(readdirSync(out).sort()).toEqual([...readdirSync(first), 'notes.txt'].sort());
    expect(sha256(readFileSync(join(out, manifest.shards[0].file)))).toBe(manifest.shards[0].sha256);
  });

  test("gains the checkpoint's adapters, and no others, with no new conversion", async () => {
    const adapter = (hash) =>
      safetensorsFile({ w: { shape: [2], data: Float32Array.of(1, 2) } }, { metadata: { checkpoint_sha256: hash } });
    const root = newFolder();
    writeFiles(join(root, 'any'), {
      'sketcher.safetensors': adapter(sha256(files['model.safetensors'])),
      'other.safetensors': adapter('0'),
    });
    const { out, reporter } = await pullOver(() => {}, { adaptersFolder: root });
    const { adapters } = readPack(out).manifest;
    expect([Object.keys(adapters), reporter.shares]).toEqual([['sketcher'], []]);
    expect([...readSafetensors(readFileSync(join(out, adapters.sketcher.file)), 'it').floats('w', [2])]).toEqual([
      1, 2,
    ]);
  });

  test('loses its shortcuts with `exact`, with no new conversion', async () => {
    const { shortcuts, ...rest } = readPack(first).manifest;
    expect(shortcuts.layers.map(({ bands }) => bands.length)).toEqual([rest.dimensions.encoderHeads]);
    const { out, reporter } = await pullOver(() => {}, { exact: true });
    expect([readPack(out).manifest, reporter.shares]).toEqual([rest, []]);
    expect(reporter.notes.at(-1)).toMatch(/takes no shortcuts/);
  });

  test.each([
    ['none', undefined],
    ['those of another revision', { revision: 0, layers: [{ bands: [] }] }],
  ])('gets new shortcuts if it has %s', async (_, shortcuts) => {
    const { manifest } = readPack(first);
    const { out } = await pullOver((out) => writeFiles(out, { 'manifest.json': { ...manifest, shortcuts } }));
    expect(readPack(out).manifest).toEqual(manifest);
  });

  test.each([
    { side: 16, pool: 3 },
    { side: 4096, pool: 8 },
    { side: -1, pool: 8 },
  ])('is refused with the band %o', (band) => {
    const manifest = { ...readPack(first).manifest, shortcuts: { revision: 1, layers: [{ bands: [band] }] } };
    expect(() => parseManifest(JSON.stringify(manifest), 'It')).toThrow(/damaged "shortcuts"/);
  });

  test("never replaces somebody else's folder or index", async () => {
    const out = writeFiles(newFolder(), { 'manifest.json': { name: 'My app' }, 'index.html': 'mine' });
    await expect(pull(checkpoint, { out, reporter: recordingReporter() })).rejects.toThrow(/left alone/);
    expect(readdirSync(out)).toEqual(['index.html', 'manifest.json']);
    const { parent, reporter } = await pullOver((_, parent) => {
      cpSync(first, join(parent, 'second'), { recursive: true });
      writeFiles(parent, { 'index.json': '[1]' });
    });
    expect([readFileSync(join(parent, 'index.json'), 'utf8'), reporter.warnings.length]).toEqual(['[1]', 1]);
  });
});

test.each([
  [['--help'], 0, /Usage: sotto pull/],
  [['pull', 'base', '--output', 'x'], 2, /Unknown option '--output'/],
  [['pull', '.', '--revision', 'v2'], 2, /--revision is for the hub/],
  [['pull', 'bass'], 1, /not a folder.*base\.en/],
])('sotto %j exits with %i', (args, status, text) => {
  const result = spawnSync(process.execPath, ['--import', 'tsx', 'src/cli/main.ts', ...args], { encoding: 'utf8' });
  expect([result.status, result.stdout + result.stderr]).toEqual([status, expect.stringMatching(text)]);
});

test('thinning keeps a row of great weight apart', () => {
  const rows = { rows: 6, width: 1, data: Float32Array.of(0, 0, 1, 2, 5, 5) };
  expect(findRuns(rows, Float32Array.of(1, 1, 1, 1, 1, 1), 3)).toEqual([0, 2, 4]);
  expect(findRuns(rows, Float32Array.of(1, 1, 1, 99, 1, 1), 3)).toEqual([0, 3, 4]);
  expect([...averageRuns(rows, [0, 2, 4]).data]).toEqual([0, 1.5, 5]);
});

test('float16 keeps every finite half, and rounds the rest to the nearest', () => {
  const finite = new Uint16Array(65_536).map((_, bits) => ((bits & 0x7c00) === 0x7c00 ? 0 : bits));
  expect(toFloat16(expandFloat16(finite)).every((bits, at) => bits === finite[at])).toBe(true);
  expect([...expandFloat16(Uint16Array.of(0x3c00, 0xc100, 1))]).toEqual([1, -2.5, 2 ** -24]);
  const isNear = (x) =>
    Math.abs(expandFloat16(toFloat16(Float32Array.of(x)))[0] - x) <= Math.max(Math.abs(x) / 2048, 2 ** -25);
  fc.assert(fc.property(fc.float({ min: -65_504, max: 65_504, noNaN: true }), isNear), { seed: 1 });
});
