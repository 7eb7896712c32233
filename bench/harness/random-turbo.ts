import { appendFileSync, copyFileSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toFloat16 } from '../../src/ops/float16.ts';
import { elementsOf } from '../../src/pack/manifest.ts';
import { SCRATCH } from './recordings.ts';

const [WIDTH, HEADS] = [1280, 20];

function shapesOfTurbo(): Record<string, number[]> {
  const shapes: Record<string, number[]> = {
    'encoder.embed_positions.weight': [1500, WIDTH],
    'decoder.embed_positions.weight': [448, WIDTH],
    // Base's vocabulary, whose tokenizer is at hand, has one token fewer than turbo's.
    'decoder.embed_tokens.weight': [51_865, WIDTH],
  };
  const add = (name: string, ...shape: number[]) =>
    Object.assign(shapes, { [`${name}.weight`]: shape, [`${name}.bias`]: [shape[0]] });
  add('encoder.conv1', WIDTH, 128, 3);
  add('encoder.conv2', WIDTH, WIDTH, 3);
  for (const [side, depth] of Object.entries({ encoder: 32, decoder: 4 })) {
    add(`${side}.layer_norm`, WIDTH);
    for (const layer of Array.from({ length: depth }, (_, index) => `${side}.layers.${index}`)) {
      for (const attention of side === 'encoder' ? ['self_attn'] : ['self_attn', 'encoder_attn']) {
        for (const part of ['q', 'k', 'v', 'out']) add(`${layer}.${attention}.${part}_proj`, WIDTH, WIDTH);
        add(`${layer}.${attention}_layer_norm`, WIDTH);
      }
      add(`${layer}.final_layer_norm`, WIDTH);
      add(`${layer}.fc1`, 4 * WIDTH, WIDTH);
      add(`${layer}.fc2`, WIDTH, 4 * WIDTH);
    }
  }
  return shapes;
}

/** Writes a float16 checkpoint of large-v3-turbo's shape with random weights, and gives its folder. */
export function writeRandomTurbo(baseCheckpoint: string): string {
  const folder = mkdtempSync(join(SCRATCH, 'turbo-'));
  copyFileSync(join(baseCheckpoint, 'tokenizer.json'), join(folder, 'tokenizer.json'));
  const config = { encoder_attention_heads: HEADS, decoder_attention_heads: HEADS, alignment_heads: [[3, 0]] };
  writeFileSync(join(folder, 'config.json'), JSON.stringify(config));

  const tensors = Object.entries(shapesOfTurbo()).sort(([a], [b]) => (a < b ? -1 : 1));
  let end = 0;
  const entries = tensors.map(([name, shape]) => {
    end += 2 * elementsOf(shape);
    return [name, { dtype: 'F16', shape, data_offsets: [end - 2 * elementsOf(shape), end] }];
  });
  const [header, path] = [Buffer.from(JSON.stringify(Object.fromEntries(entries))), join(folder, 'model.safetensors')];
  writeFileSync(path, Buffer.concat([Buffer.from(BigUint64Array.of(BigInt(header.length)).buffer), header]));
  // Each tensor starts at another place in the same noise, so that no two shards of the pack are alike.
  const noise = toFloat16(new Float32Array(52_000 * WIDTH).map(() => (Math.random() - 0.5) / 20));
  const ones = toFloat16(new Float32Array(WIDTH).fill(1));
  for (const [index, [name, shape]] of tensors.entries()) {
    const halves = name.endsWith('norm.weight') ? ones : noise.subarray(index, index + elementsOf(shape));
    appendFileSync(path, new Uint8Array(halves.buffer, halves.byteOffset, halves.byteLength));
  }
  return folder;
}
