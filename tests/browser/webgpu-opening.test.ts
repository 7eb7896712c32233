// A window's first draft, which the GPU spells from its own sketch.
import { expect, onTestFinished, test } from 'vitest';
import { createSpeller, spell } from '../../src/ops/spelling.ts';
import { Buffers } from '../../src/ops/webgpu/buffers.ts';
import { decoderOps } from '../../src/ops/webgpu/decoder-ops.ts';
import { Gpu } from '../../src/ops/webgpu/gpu.ts';
import { spellDraft } from '../../src/ops/webgpu/ops/spell.ts';
import { record } from '../../src/ops/webgpu/program.ts';
import { SOFTWARE_CHOICES } from '../../src/ops/webgpu/variants.ts';
import { causalPass, createRandom, range } from '../support/random-weights.ts';
import { openDevice } from '../support/webgpu.ts';

const SYMBOLS = ['', ' ', 'a', 'b', 'c', '.'];
const TEXTS = ['.', 'a', 'b', ' a', ' ab', ' abba', 'bb', ' b', 'é', 'ab'.repeat(9)];
const speller = createSpeller(TEXTS, SYMBOLS);

/** As `readCtc` gives them, from a character for each frame. `_` is a blank, and `-` a frame that was dropped. */
function framesOf(heard) {
  const rowOf = (character, frame) =>
    character === '-'
      ? [-1, ...SYMBOLS.map(() => 0)]
      : [frame, ...SYMBOLS.map((own) => ((own || '_') === character ? 0.5 : 0.1))];
  return { rows: heard.length, width: SYMBOLS.length + 1, data: Float32Array.from([...heard].flatMap(rowOf)) };
}

test.each([
  ['abb_baa _ _ ab_b.. --', [' abba', ' ab', 'b', '.']],
  [' a_a', [' a', 'a']],
  ['acb', [' a', 'b']],
  ['_ --', []],
])('%j is spelled %j', (heard, expected) => {
  expect(spell(framesOf(heard), speller, 9).map((token) => TEXTS[token])).toEqual(expected);
});

test('the kernel spells as the reference does, and the pass gets its tokens', async () => {
  const device = await openDevice();
  onTestFinished(() => device.destroy());
  const random = createRandom(3);
  const [table, positions] = [random.linear(TEXTS.length, 16), random.matrix(70, 16)];
  const context = { gpu: new Gpu(device), buffers: new Buffers(device), choices: SOFTWARE_CHOICES };
  const program = await record(context, (recorder) => {
    const ops = decoderOps(recorder);
    const tokens = spellDraft(recorder, ops.input('frames', { maxRows: 1500, width: SYMBOLS.length + 1 }), speller);
    return { tokens, embedded: ops.embed(table, positions) };
  });

  for (const [length, spelled, characters] of [
    [1, 5, '_'],
    [40, 0, 'ab '],
    [37, 30, 'aabb_ _c.'],
    [300, 63, 'ab_ '],
    [1500, 63, '____________________________a'],
  ]) {
    const frames = framesOf(range(length).map(() => characters[random.below(characters.length)]));
    const expected = spell(frames, speller, spelled);
    const passWith = (drafted) =>
      causalPass([7, 6, ...range(spelled).map((at) => drafted[at] ?? 8)], { scored: spelled + 1 });
    const { tokens, embedded } = await program.run({ inputs: { frames }, pass: passWith([]), spelled });
    expect([...tokens.data]).toEqual(range(spelled).map((at) => expected[at] ?? -1));
    expect(embedded).toEqual((await program.run({ inputs: { frames }, pass: passWith(expected) })).embedded);
  }
});
