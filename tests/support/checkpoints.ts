/** A small seeded Whisper, written to disk in each checkpoint format. */
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { toFloat16 } from '../../src/ops/float16.ts';
import { elementsOf, parseManifest } from '../../src/pack/manifest.ts';
import { readWeights } from '../../src/pack/tensors.ts';
import fixture from '../fixtures/transformers-logits.json';

/** Gives new folders, which are removed after the file's tests. */
export function scratchFolders() {
  const root = mkdtempSync(join(tmpdir(), 'sotto-test-'));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  return () => mkdtempSync(join(root, 'case-'));
}

export function recordingReporter() {
  const [notes, warnings, shares] = [[], [], []];
  const progress = (_, share) => shares.push(share);
  return { notes, warnings, shares, progress, note: (text) => notes.push(text), warn: (text) => warnings.push(text) };
}

export function readPack(folder) {
  const manifest = parseManifest(readFileSync(join(folder, 'manifest.json'), 'utf8'), folder);
  const shards = manifest.shards.map(({ file }) => new Uint8Array(readFileSync(join(folder, file))));
  return { manifest, weights: readWeights(manifest, shards) };
}

/** The same values as `seeded_tensor` in bench/logit_fixture.py. */
function seededTensor(name, shape) {
  let [low, high] = [1, 0];
  for (const byte of Buffer.from(name)) [low, high] = [(low + byte) % 65_521, (high + low + byte) % 65_521];
  const data = new Float32Array(elementsOf(shape)).map((_, index) => {
    let bits = index + high * 65_536 + low;
    for (let round = 0; round < 2; round++) bits = Math.imul(bits ^ (bits >>> 16), 0x45d9f3b);
    const uniform = ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 31 - 1;
    if (name.endsWith('layer_norm.weight')) return 1 + uniform / 2;
    return uniform * (shape.length > 1 ? 2 / Math.sqrt(elementsOf(shape.slice(1))) : 0.2);
  });
  return { shape, data };
}

/** By their names in transformers. */
export const seededTensors = () =>
  Object.fromEntries(Object.entries(fixture.random.shapes).map(([name, shape]) => [name, seededTensor(name, shape)]));

const CONTROL = 'endoftext startoftranscript en yue translate transcribe startoflm startofprev nospeech notimestamps';
export const TOKENIZER = {
  added_tokens: CONTROL.split(' ').map((name, index) => ({ id: 80 + index, content: `<|${name}|>` })),
  model: { vocab: { a: 0, Ġ: 1 } },
};

const bytesOf = ({ buffer, byteOffset, byteLength }) => Buffer.from(buffer, byteOffset, byteLength);
const ENCODINGS = {
  F32: bytesOf,
  F16: (data) => bytesOf(toFloat16(data)),
  BF16: (data) => bytesOf(Uint16Array.from(new Uint32Array(data.buffer), (word) => (word + 0x8000) >>> 16)),
};

export function safetensorsFile(tensors, { dtype = 'F32', metadata = {} } = {}) {
  const header = { __metadata__: metadata };
  let offset = 0;
  const blocks = Object.entries(tensors).map(([name, { shape, data }]) => {
    const bytes = ENCODINGS[dtype](data);
    header[name] = { dtype, shape, data_offsets: [offset, offset + bytes.length] };
    offset += bytes.length;
    return bytes;
  });
  const json = Buffer.from(JSON.stringify(header));
  return Buffer.concat([bytesOf(BigUint64Array.of(BigInt(json.length))), json, ...blocks]);
}

/** Writes bytes and text as they are, and anything else as JSON. Returns the folder. */
export function writeFiles(folder, files) {
  mkdirSync(folder, { recursive: true });
  for (const [name, content] of Object.entries(files)) {
    const isRaw = content instanceof Uint8Array || typeof content === 'string';
    if (content !== undefined) writeFileSync(join(folder, name), isRaw ? content : JSON.stringify(content));
  }
  return folder;
}

/** The files that `save_pretrained` would write. */
export function transformersFiles({ tensors = seededTensors(), dtype = 'F32', sharded = false } = {}) {
  const settings = {
    'config.json': { model_type: 'whisper', ...fixture.random.config },
    'generation_config.json': { alignment_heads: [[1, 1]], suppress_tokens: [5], begin_suppress_tokens: [1, 80] },
    'tokenizer.json': TOKENIZER,
  };
  if (!sharded) return { ...settings, 'model.safetensors': safetensorsFile(tensors, { dtype }) };
  const names = ['model-00001-of-00002.safetensors', 'model-00002-of-00002.safetensors'];
  const entries = Object.entries(tensors);
  const shard = (which) => safetensorsFile(Object.fromEntries(entries.filter((_, at) => at % 2 === which)), { dtype });
  const map = Object.fromEntries(entries.map(([name], at) => [name, names[at % 2]]));
  return {
    ...settings,
    'model.safetensors.index.json': { weight_map: map },
    [names[0]]: shard(0),
    [names[1]]: shard(1),
  };
}

const CTRANSLATE2_MODULES = {
  'self_attention/layer_norm': ['self_attn_layer_norm'],
  'self_attention/linear_0': ['self_attn.q_proj', 'self_attn.k_proj', 'self_attn.v_proj'],
  'self_attention/linear_1': ['self_attn.out_proj'],
  'attention/layer_norm': ['encoder_attn_layer_norm'],
  'attention/linear_0': ['encoder_attn.q_proj'],
  'attention/linear_1': ['encoder_attn.k_proj', 'encoder_attn.v_proj'],
  'attention/linear_2': ['encoder_attn.out_proj'],
  'ffn/layer_norm': ['final_layer_norm'],
  'ffn/linear_0': ['fc1'],
  'ffn/linear_1': ['fc2'],
};

function ctranslate2Tensors() {
  const [source, tensors] = [seededTensors(), {}];
  function add(name, modules) {
    const weights = modules.map((module) => source[`model.${module}.weight`]);
    if (!weights[0]) return;
    const [rows, ...rest] = weights[0].shape;
    const biases = modules.map((module) => source[`model.${module}.bias`]?.data ?? new Float32Array(rows));
    const stack = (parts) => Float32Array.from(parts.flatMap((part) => [...part]));
    const [weight, bias] = name.endsWith('layer_norm') ? ['gamma', 'beta'] : ['weight', 'bias'];
    tensors[`${name}/${weight}`] = { shape: [rows * modules.length, ...rest], data: stack(weights.map((w) => w.data)) };
    tensors[`${name}/${bias}`] = { shape: [rows * modules.length], data: stack(biases) };
  }
  for (const side of ['encoder', 'decoder']) {
    for (const module of ['conv1', 'conv2', 'layer_norm']) add(`${side}/${module}`, [`${side}.${module}`]);
    tensors[`${side}/position_encodings/encodings`] = source[`model.${side}.embed_positions.weight`];
    for (let layer = 0; layer < fixture.random.config[`${side}_layers`]; layer++) {
      for (const [name, modules] of Object.entries(CTRANSLATE2_MODULES)) {
        add(
          `${side}/layer_${layer}/${name}`,
          modules.map((module) => `${side}.layers.${layer}.${module}`),
        );
      }
    }
  }
  return { ...tensors, 'decoder/projection/weight': source['model.decoder.embed_tokens.weight'] };
}

/** The files that CTranslate2's converter would write, with weights as F32, F16, BF16, I16 or I8. */
export function ctranslate2Files(dtype) {
  const u32 = (...values) => bytesOf(Uint32Array.from(values));
  const text = (value) => [bytesOf(Uint16Array.of(value.length + 1)), Buffer.from(`${value}\0`)];
  const variables = [];
  const add = (name, shape, type, bytes) => {
    const code = ['F32', 'I8', 'I16', 'I32', 'F16', 'BF16'].indexOf(type);
    variables.push([...text(name), Buffer.of(shape.length), u32(...shape), Buffer.of(code), u32(bytes.length), bytes]);
  };
  const aliases = [['decoder/embeddings/weight', 'decoder/projection/weight']];
  for (const [name, { shape, data }] of Object.entries(ctranslate2Tensors())) {
    if (dtype in ENCODINGS) add(name, shape, dtype, ENCODINGS[dtype](data));
    else if (!name.endsWith('/weight')) add(name, shape, 'F32', bytesOf(data));
    else {
      const [Integers, limit, groups] = dtype === 'I8' ? [Int8Array, 127, shape[0]] : [Int16Array, 1024, 1];
      const run = data.length / groups;
      const peak = (group) =>
        data.subarray(group * run, (group + 1) * run).reduce((a, b) => Math.max(a, Math.abs(b)), 0);
      const scales = Float32Array.from({ length: groups }, (_, group) => limit / peak(group));
      add(
        name,
        shape,
        dtype,
        bytesOf(Integers.from(data, (value, at) => Math.round(value * scales[Math.floor(at / run)]))),
      );
      add(`${name}_scale`, groups > 1 ? [groups] : [], 'F32', bytesOf(scales));
      aliases[1] = aliases[0].map((alias) => `${alias}_scale`);
    }
  }
  for (const side of ['encoder', 'decoder']) {
    add(`${side}/num_heads`, [], 'I16', bytesOf(Int16Array.of(fixture.random.config[`${side}_attention_heads`])));
  }
  const head = [u32(6), ...text('WhisperSpec'), u32(3, variables.length)];
  return {
    'model.bin': Buffer.concat([...head, ...variables.flat(), u32(aliases.length), ...aliases.flat().flatMap(text)]),
    'config.json': { alignment_heads: [[1, 1]], suppress_ids: [5], suppress_ids_begin: [1, 80] },
    'tokenizer.json': TOKENIZER,
  };
}
