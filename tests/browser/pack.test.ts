// Real Cache Storage, and a small pack behind a scripted `fetch`.
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { writeShards } from '../../src/convert/shards.ts';
import { addressOf } from '../../src/pack/address.ts';
import { downloadFile } from '../../src/pack/download.ts';
import { readDecoder, readEncoder, readMatrix } from '../../src/pack/layout.ts';
import { loadPack } from '../../src/pack/load.ts';
import { elementsOf } from '../../src/pack/manifest.ts';
import { sha256Of } from '../../src/pack/sha256.ts';
import { CACHE_NAME, listStoredPacks, removeStoredPack } from '../../src/pack/storage.ts';

const FOLDER = `${location.origin}/small/`;
const HTML = '<!DOCTYPE html><title>Not found</title>';
const real = await (await fetch('/models/tiny/manifest.json')).json();
let host = {};

/** Serves a pack whose tail holds `tailValue`, and returns its manifest. */
async function publish(tailValue, sketcher = undefined) {
  const dimensions = { ...real.dimensions, width: 16, encoderLayers: 1, decoderLayers: 1, vocabulary: 99 };
  const floats = (name, shape) => new Float32Array(elementsOf(shape)).fill(name === 'tail' ? tailValue : 1);
  const linear = (_, outputs, inputs) => ({
    outputs,
    inputs,
    values: new Int8Array(outputs * inputs),
    scales: floats('', [outputs]),
  });
  const parts = { floats, linear, size: () => 32 };
  const tail = { keysValues: [readMatrix(parts, 'tail', 1, 32)], output: readMatrix(parts, 'tail', 1, 16) };
  const shards = [];
  const tensors = await writeShards(
    { encoder: readEncoder(parts, dimensions), decoder: readDecoder(parts, dimensions), tail },
    (shard) => shards.push(shard),
  );
  host.files = {};
  const add = async (bytes) => {
    const sha256 = await sha256Of(bytes);
    host.files[sha256] = bytes;
    return { file: sha256, bytes: bytes.length, sha256 };
  };
  const files = {
    shards: await Promise.all(shards.map(add)),
    tokenizer: await add(Uint8Array.of(123, 125)),
    adapters: { extra: await add(Uint8Array.of(7)), ...(sketcher && { sketcher: await add(sketcher) }) },
  };
  host.manifest = { ...real, name: 'small', dimensions, tailFrames: [128], tensors, ...files };
  host.files['manifest.json'] = JSON.stringify(host.manifest);
}

beforeEach(async () => {
  await caches.delete(CACHE_NAME);
  host = { requests: [] };
  await publish(1);
  const realFetch = fetch;
  vi.stubGlobal('fetch', async (url, init) => {
    if (!String(url).startsWith(FOLDER)) return realFetch(url, init);
    const [file, range] = [url.slice(FOLDER.length).split('?')[0], init.headers?.Range];
    host.requests.push({ url, file, range });
    const scripted = await host.script?.(file, init);
    if (scripted) return scripted;
    if (host.files[file] === undefined) return new Response('', { status: 404 });
    return new Response(host.files[file].slice(Number(range?.match(/\d+/) ?? 0)), { status: range ? 206 : 200 });
  });
});

afterEach(() => {
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
});

const fetchedFiles = () => host.requests.splice(0).flatMap(({ file }) => (file === 'manifest.json' ? [] : [file]));
const tailValue = async (options) => (await loadPack(FOLDER, options)).weights.tail.output.data[0];
const offline = () => Promise.reject(new TypeError('Failed to fetch'));

test.each(['/small', '/small/#x', '/small/manifest.json', '/small?key=1'])('%s names the pack', async (url) => {
  expect((await loadPack(url)).name).toBe('small');
  expect(host.requests.every((request) => request.url.endsWith('?key=1') === url.includes('?'))).toBe(true);
});

test.each([
  ['pack-missing', /manifest.json is missing/, 'manifest.json', () => undefined],
  ['pack-missing', /HTML page/, 'manifest.json', () => HTML],
  ['pack-missing', /not the manifest/, 'manifest.json', () => '{"name":"My app"}'],
  ['pack-corrupt', /truncated/, 'manifest.json', (text) => text.slice(0, 99)],
  ['pack-corrupt', /damaged "shards"/, 'manifest.json', (text) => text.replace('"shards"', '"x"')],
  ['pack-corrupt', /has shape/, 'manifest.json', (text) => text.replace('"width":16', '"width":32')],
  ['pack-unsupported', /Update Sotto/, 'manifest.json', (text) => text.replace('"version":1', '"version":99')],
  ['pack-missing', /HTTP 404/, 'shard', () => undefined],
  ['pack-corrupt', /HTML page/, 'shard', () => HTML],
  ['pack-corrupt', /truncated/, 'shard', (bytes) => bytes.slice(0, -1)],
  ['pack-corrupt', /longer/, 'shard', (bytes) => Uint8Array.from([...bytes, 0])],
  ['pack-corrupt', /SHA-256/, 'shard', (bytes) => bytes.with(9, 9)],
])('%s: %s for a bad %s', async (code, message, which, spoil) => {
  const file = which === 'shard' ? host.manifest.shards[0].file : which;
  host.files[file] = spoil(host.files[file]);
  await expect(loadPack(FOLDER)).rejects.toMatchObject({
    name: 'SottoError',
    code,
    message: expect.stringMatching(message),
  });
});

test('a stored pack loads offline, with the adapters that were read, until it is removed', async () => {
  const pack = await loadPack(FOLDER);
  expect(fetchedFiles()).not.toContain(host.manifest.adapters.extra.file);
  await pack.readAdapter('extra');
  host.script = offline;
  expect([...(await (await loadPack(FOLDER)).readAdapter('extra'))]).toEqual([7]);
  const bytes = host.manifest.shards.reduce((sum, shard) => sum + shard.bytes, 3);
  expect(await listStoredPacks()).toEqual([{ url: FOLDER, name: 'small', bytes, complete: true }]);
  await removeStoredPack('/small');
  expect(await (await caches.open(CACHE_NAME)).keys()).toEqual([]);
  await expect(loadPack(FOLDER)).rejects.toMatchObject({ code: 'network' });
});

test.each([
  ['a 403', () => new Response('', { status: 403 })],
  ['a 404', () => new Response('', { status: 404 })],
  ['a maintenance page', () => new Response(HTML)],
  ['a line of text', () => new Response('Back soon')],
  ['a new manifest without its files', (file) => file !== 'manifest.json' && new Response('', { status: 404 })],
])('a stored pack is used, with a warning, when the host gives %s', async (_, script) => {
  await loadPack(FOLDER);
  await publish(2);
  host.script = script;
  const warnings = [];
  expect(await tailValue({ onWarning: ({ code }) => warnings.push(code) })).toBe(1);
  expect(warnings).toEqual(['pack-stored']);
});

test('the sketcher is fetched once, beside the weights, and the load does not wait for it', async () => {
  await publish(1, Uint8Array.of(8));
  const [{ file }, held] = [host.manifest.adapters.sketcher, Promise.withResolvers()];
  host.script = (asked) => asked === file && held.promise;
  const pack = await loadPack(FOLDER);
  expect(fetchedFiles()).toContain(file);
  held.resolve();
  expect([[...(await pack.readAdapter('sketcher'))], fetchedFiles()]).toEqual([[8], []]);
});

test('only what has changed or is damaged is fetched again, and the old is dropped', async () => {
  await loadPack(FOLDER);
  const cache = await caches.open(CACHE_NAME);
  const keys = await cache.keys();
  await publish(2);
  const [encoder, , tail] = host.manifest.shards;
  await cache.put(
    keys.find(({ url }) => url.endsWith(encoder.sha256)),
    new Response(new Uint8Array(encoder.bytes)),
  );
  fetchedFiles();
  expect(await tailValue()).toBe(2);
  expect(fetchedFiles()).toEqual([encoder.file, tail.file]);
  expect(await cache.keys()).toHaveLength(keys.length);
});

test('a pack that is replaced during its download still loads', async () => {
  const { file } = host.manifest.shards[2];
  host.script = (asked) => asked === file && publish(3);
  expect(await tailValue()).toBe(3);
});

test.each(['breaks', 'stalls'])('a download that %s resumes', async (fault) => {
  const [shard] = host.manifest.shards;
  host.script = (file, { signal }) => {
    host.script = undefined;
    const start = (stream) => {
      stream.enqueue(host.files[file].slice(0, 1000));
      signal.onabort = () => stream.error(signal.reason);
    };
    return new Response(
      new ReadableStream({ start, pull: (stream) => fault === 'breaks' && stream.error(new TypeError()) }),
    );
  };
  const bytes = await downloadFile(addressOf(FOLDER), shard, { patience: { stallMs: 500, pausesMs: [0] } });
  expect([bytes.length, host.requests.map(({ range }) => range)]).toEqual([shard.bytes, [undefined, 'bytes=1000-']]);
});

test('an aborted load keeps the files that came', async () => {
  const abort = new AbortController();
  const { file } = host.manifest.shards[2];
  host.script = (asked) => asked === file && (abort.abort() ?? offline());
  await expect(loadPack(FOLDER, { signal: abort.signal })).rejects.toMatchObject({ code: 'aborted' });
  expect(await listStoredPacks()).toMatchObject([{ complete: false }]);
  host.script = undefined;
  fetchedFiles();
  await loadPack(FOLDER);
  expect(fetchedFiles()).toEqual([file]);
});

test.each([
  [/is full/, () => vi.spyOn(Cache.prototype, 'put').mockRejectedValue(new DOMException('', 'QuotaExceededError'))],
  [/forbids/, () => vi.spyOn(caches, 'open').mockRejectedValue(new DOMException('', 'SecurityError'))],
  [/HTTPS/, () => vi.stubGlobal('caches', undefined).stubGlobal('crypto', {})],
])('storage trouble only warns, once: %s', async (message, spoil) => {
  spoil();
  const warnings = [];
  expect(await tailValue({ onWarning: (warning) => warnings.push(warning) })).toBe(1);
  expect(warnings).toEqual([{ code: 'storage', message: expect.stringMatching(message) }]);
});

test('a real pack loads over HTTP, with progress that only rises', async () => {
  const steps = [];
  const pack = await loadPack('/models/tiny', { onProgress: (loaded, total) => steps.push(loaded / total) });
  expect(pack.weights.decoder.embedding.values).toHaveLength(51_865 * 384);
  expect([steps[0], steps.at(-1)]).toEqual([0, 1]);
  expect(steps).toEqual(steps.toSorted((a, b) => a - b));
});
