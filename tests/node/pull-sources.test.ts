import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { sha256 } from '../../src/cli/files.ts';
import { pull } from '../../src/cli/pull.ts';
import { HubRepository } from '../../src/cli/sources/hub.ts';
import { fetchStandardTokenizer, resolveSource } from '../../src/cli/sources/resolve.ts';
import {
  ctranslate2Files,
  readPack,
  recordingReporter,
  scratchFolders,
  transformersFiles,
  writeFiles,
} from '../support/checkpoints.ts';
import { COMMIT, startHub, startProxy } from '../support/fake-hub.ts';

const newFolder = scratchFolders();
const WEIGHTS = Buffer.from(new Uint8Array(300_000).map((_, at) => at % 251));
const fetchModel = (name = 'me/model', options = {}) => resolveSource(name, hub.reporter, options).fetch();
let hub = {};

beforeEach(async () => {
  hub = await startHub({ 'model.bin': WEIGHTS, 'config.json': '{}', 'tokenizer.json': '{"a":1}' }, newFolder);
  hub.reporter = recordingReporter();
  return hub.close;
});

test('a broken download resumes, the token stays with the hub, and nothing is fetched twice', async () => {
  hub.breaks = 1;
  const folder = await fetchModel();
  expect(WEIGHTS.equals(readFileSync(join(folder, 'model.bin')))).toBe(true);
  await fetchModel();
  expect(hub.downloads).toEqual([{}, { range: 'bytes=100000-' }]);
  vi.stubEnv('HF_HUB_OFFLINE', '1');
  expect(await fetchModel()).toBe(folder);
  await expect(fetchModel('me/other')).rejects.toThrow(/HF_HUB_OFFLINE/);
});

test("a browser's name for a model is taken too", async () => {
  hub.files['inner/model.bin'] = WEIGHTS;
  await fetchModel('hf://me/model@v2/inner');
  expect(hub.requests[0]).toBe('/me/model/resolve/v2/inner/model.bin');
});

test.each([
  ['goes on from', WEIGHTS.subarray(0, 1234), [{ range: 'bytes=1234-' }]],
  ['discards a damaged', Buffer.alloc(1234), [{ range: 'bytes=1234-' }, {}]],
])('a later run %s partial file', async (_, partial, downloads) => {
  const folder = writeFiles(newFolder(), { [`model.bin.${sha256(WEIGHTS).slice(0, 16)}.partial`]: partial });
  await new HubRepository({ repository: 'me/model' }, recordingReporter()).download('model.bin', folder);
  expect([readdirSync(folder), hub.downloads]).toEqual([['model.bin'], downloads]);
});

test('a renamed repository with sharded safetensors is followed', async () => {
  const index = Buffer.from(JSON.stringify({ weight_map: { a: '1.safetensors', b: '2.safetensors' } }));
  Object.assign(hub.files, {
    'model.bin': undefined,
    'model.safetensors.index.json': index,
    '1.safetensors': WEIGHTS,
    '2.safetensors': index,
  });
  expect(readdirSync(await fetchModel('me/old'))).toEqual(expect.arrayContaining(['1.safetensors', '2.safetensors']));
});

test('wrong bytes, a missing token and a repository with no weights each say so', async () => {
  hub.served = Buffer.alloc(WEIGHTS.length);
  await expect(fetchModel()).rejects.toThrow(/model.bin does not have the expected hash/);
  hub.files['model.bin'] = undefined;
  await expect(fetchModel()).rejects.toThrow(/neither model.bin/);
  vi.stubEnv('HF_TOKEN', '');
  await expect(fetchModel()).rejects.toThrow(/set HF_TOKEN/);
});

test("Whisper's tokenizer stands in for a released size of vocabulary only", async () => {
  expect(readdirSync(await fetchStandardTokenizer(51_866, recordingReporter()))).toEqual(['tokenizer.json']);
  expect(await fetchStandardTokenizer(96, recordingReporter())).toBeUndefined();
});

test.each([
  ['base', 'openai/whisper-base'],
  ['tiny.en', 'openai/whisper-tiny.en'],
  ['large-v1', 'openai/whisper-large'],
  ['turbo', 'openai/whisper-large-v3-turbo'],
  ['distil-large-v3', 'distil-whisper/distil-large-v3'],
])('%s comes from %s', async (name, repository) => {
  await fetchModel(name);
  expect(hub.requests.filter((url) => !url.startsWith(`/${repository}/resolve/`))).toEqual([]);
});

test('a revision and a subfolder are asked for, and kept apart from the main checkpoint', async () => {
  hub.files['ct2/int8/model.bin'] = Buffer.from('other weights');
  const main = await fetchModel();
  hub.requests.length = 0;
  const folder = await fetchModel('me/model', { revision: 'refs/pr/3', subfolder: 'ct2/int8/' });
  expect(hub.requests[0]).toBe('/me/model/resolve/refs%2Fpr%2F3/ct2/int8/model.bin');
  expect(hub.requests[1]).toBe(`/me/model/resolve/${COMMIT}/ct2/int8/config.json`);
  expect(readFileSync(join(folder, 'model.bin'), 'utf8')).toBe('other weights');
  expect(WEIGHTS.equals(readFileSync(join(main, 'model.bin')))).toBe(true);
  expect(() => fetchModel('me/model', { subfolder: '../up' })).toThrow(/--subfolder cannot be/);
});

test.each([
  [404, 'RevisionNotFound', /no revision "v9" \(HTTP 404: The hub's own words\)/],
  [403, 'GatedRepo', /is gated \(HTTP 403: The hub's own words\)/],
  [401, 'RepoNotFound', /no repository me\/model that you may read \(HTTP 401: The hub's own words\)/],
  [503, 'Maintenance', /Could not download .*HTTP 503: The hub's own words/],
])("HTTP %i with %s is told in the hub's own words", async (status, code, message) => {
  hub.refusals = Array(9).fill([status, { 'X-Error-Code': code, 'X-Error-Message': "The hub's own words" }]);
  await expect(fetchModel('me/model', { revision: 'v9' })).rejects.toThrow(message);
});

describe('a rate limit', () => {
  test('is waited out, however it is worded, and uses up no tries', async () => {
    const soon = new Date(Date.now() + 4000).toUTCString();
    const headers = [{ 'Retry-After': '1' }, { RateLimit: '"resolvers";r=0;t=1' }, { 'Retry-After': soon }];
    hub.refusals = headers.map((header) => [429, header]);
    await fetchModel();
    expect(hub.reporter.notes.slice(0, 2)).toEqual(Array(2).fill('The hub asks for a pause. Waiting 1 s.'));
    expect(hub.servedAt).toBeGreaterThan(Date.parse(soon) - 50);
  });

  test('of an hour is an error that says so', async () => {
    hub.refusals = [[429, { 'Retry-After': '3600' }]];
    await expect(fetchModel()).rejects.toThrow(/asks for a pause of 3600 s/);
  });
});

test('the saved login is used, unless HF_TOKEN is set or that is turned off', async () => {
  writeFiles(process.env.HF_HOME, { token: 'secret\n' });
  vi.stubEnv('HF_TOKEN', 'stale');
  await expect(fetchModel()).rejects.toThrow(/HTTP 401/);
  vi.stubEnv('HF_TOKEN', '');
  expect(readdirSync(await fetchModel())).toContain('model.bin');
  vi.stubEnv('HF_HUB_DISABLE_IMPLICIT_TOKEN', '1');
  await expect(fetchModel()).rejects.toThrow(/HTTP 401/);
});

describe("the hub's own cache", () => {
  function fillCache(weights) {
    const root = join(process.env.HF_HOME, 'hub/models--me--model');
    writeFiles(join(root, 'blobs'), { [sha256(WEIGHTS)]: weights });
    writeFiles(join(root, 'refs'), { main: COMMIT });
    const snapshot = join(root, 'snapshots', COMMIT);
    mkdirSync(snapshot, { recursive: true });
    symlinkSync(`../../blobs/${sha256(WEIGHTS)}`, join(snapshot, 'model.bin'));
    return snapshot;
  }

  test.each([
    ['spares a download', WEIGHTS, 0],
    ['is passed over when damaged', Buffer.from('damaged'), 1],
  ])('%s', async (_, cached, downloads) => {
    const snapshot = fillCache(cached);
    expect(WEIGHTS.equals(readFileSync(join(await fetchModel(), 'model.bin')))).toBe(true);
    expect([hub.downloads.length, cached.equals(readFileSync(join(snapshot, 'model.bin')))]).toEqual([downloads, true]);
  });

  test('serves offline', async () => {
    vi.stubEnv('HF_HUB_OFFLINE', '1');
    const snapshot = fillCache(WEIGHTS);
    expect([await fetchModel(), hub.requests]).toEqual([snapshot, []]);
  });
});

describe('a proxy', () => {
  test('carries every request, but those to hosts in NO_PROXY', async () => {
    const proxy = await startProxy();
    vi.stubEnv('HTTP_PROXY', proxy.host);
    vi.stubEnv('NO_PROXY', '127.0.0.1');
    await fetchModel('me/direct');
    expect(proxy.requests).toEqual([]);
    vi.stubEnv('NO_PROXY', 'elsewhere.test');
    hub.requests.length = 0;
    expect(WEIGHTS.equals(readFileSync(join(await fetchModel(), 'model.bin')))).toBe(true);
    expect(proxy.requests).toHaveLength(hub.requests.length + 1);
  });

  test('in HTTPS_PROXY is asked for a tunnel to an https hub', async () => {
    const proxy = await startProxy();
    vi.stubEnv('HTTPS_PROXY', `http://${proxy.host}`);
    vi.stubEnv('HF_ENDPOINT', process.env.HF_ENDPOINT.replace('http', 'https'));
    await expect(fetchModel()).rejects.toThrow(/403.*HTTPS_PROXY/);
    expect(proxy.requests[0]).toBe(`CONNECT ${new URL(process.env.HF_ENDPOINT).host}`);
  });
});

test('a repository with only pytorch_model.bin gets the advice that a folder gets', async () => {
  Object.assign(hub.files, { 'model.bin': undefined, 'pytorch_model.bin': WEIGHTS });
  await expect(fetchModel()).rejects.toThrow(/call save_pretrained/);
  expect(hub.downloads).toEqual([]);
});

test('a repository with both formats keeps its alignment heads, and its pack outlasts the hub and the download', async () => {
  Object.assign(hub.files, ctranslate2Files('F16'), transformersFiles());
  const options = { out: join(newFolder(), 'pack'), refit: false, reporter: hub.reporter };
  const { alignmentHeads, tokens } = readPack(await pull('me/model', options)).manifest;
  expect([alignmentHeads, tokens.suppressed.includes(5), hub.reporter.warnings]).toEqual([[[1, 1]], true, []]);

  rmSync(process.env.SOTTO_CACHE, { recursive: true });
  vi.stubEnv('HF_HUB_OFFLINE', '1');
  await pull('me/model', options);
  expect(hub.reporter.warnings).toEqual([expect.stringContaining('was kept as it is')]);
  await expect(pull('me/other', options)).rejects.toMatchObject({ code: 'network' });
  await expect(pull('me/model', { ...options, exact: true })).rejects.toMatchObject({ code: 'network' });
});
