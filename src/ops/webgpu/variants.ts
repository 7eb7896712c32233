import { MAX_PASS_ROWS } from '../ops.ts';
import type { Kernel } from './kernel.ts';

/** One way to run a matmul. A workgroup computes `rows` × `columns` of the result. */
export interface Matmul {
  readonly file: string;
  readonly rows: number;
  readonly columns: number;
  /** Whether it quantizes its rows itself, which saves a dispatch. */
  readonly fused: boolean;
}

const matmul = (kind: string, rows: number, columns: number, fused = false): Matmul => ({
  file: `matmul-${kind}`,
  rows,
  columns,
  fused,
});

/** Every matmul variant. All give the same result for any shape, as far as `maxFusedInputs` allows. */
export const MATMULS = {
  'fused lanes 1x8': matmul('lanes', 1, 8, true),
  'fused lanes 1x64': matmul('lanes', 1, 64, true),
  'fused lanes 4x16': matmul('lanes', 4, 16, true),
  'fused subgroups 1x16': matmul('subgroups', 1, 16, true),
  'fused subgroups 4x64': matmul('subgroups', 4, 64, true),
  'fused serial 1x64': matmul('serial', 1, 64, true),
  'lanes 1x16': matmul('lanes', 1, 16),
  'lanes 4x16': matmul('lanes', 4, 16),
  'subgroups 1x32': matmul('subgroups', 1, 32),
  'registers 1x256': matmul('registers', 1, 256),
  'registers 4x256': matmul('registers', 4, 256),
  'tiled 16x64': matmul('tiled', 16, 64),
  'tiled 32x64': matmul('tiled', 32, 64),
};

export type MatmulName = keyof typeof MATMULS;

/**
 * What timing on the adapter decides, with the candidates for each decision. The first runs on any device.
 * A matmul's decision depends on its layer (square, as wide as a vocabulary, or any other) and on its rows.
 */
export const CANDIDATES = {
  dot: ['unpacked', 'packed'],
  attendMemory: ['shared', 'serial'],
  squareOneRow: ['fused lanes 1x8', 'fused lanes 1x64', 'fused subgroups 1x16', 'fused serial 1x64'],
  squareRows: ['fused lanes 4x16', 'fused subgroups 4x64', 'fused serial 1x64'],
  squareManyRows: ['fused lanes 4x16', 'fused subgroups 4x64', 'lanes 4x16', 'tiled 16x64', 'registers 4x256'],
  oneRow: ['fused lanes 1x8', 'fused lanes 1x64', 'fused subgroups 1x16', 'lanes 1x16', 'registers 1x256'],
  fewRows: ['fused lanes 4x16', 'fused subgroups 4x64', 'lanes 4x16', 'registers 4x256'],
  wideOneRow: ['lanes 1x16', 'subgroups 1x32', 'registers 1x256'],
  wideFewRows: ['lanes 4x16', 'registers 4x256', 'tiled 16x64'],
  manyRows: ['tiled 32x64', 'tiled 16x64', 'registers 4x256'],
} as const;

/** Something that timing decides. */
export type Decision = keyof typeof CANDIDATES;

/** A variant for each decision. */
export type Choices = { readonly [Name in Decision]: (typeof CANDIDATES)[Name][number] };

/** Every decision, in the order in which they are made. */
export const DECISIONS = Object.keys(CANDIDATES) as Decision[];

/** The first candidate for each decision. */
export const DEFAULT_CHOICES = Object.fromEntries(DECISIONS.map((name) => [name, CANDIDATES[name][0]])) as Choices;

/**
 * A software adapter is not timed, and uses the variants without barriers. Just compiling all the others would take it
 * longer than transcribing a clip.
 */
export const SOFTWARE_CHOICES: Choices = {
  dot: 'packed',
  attendMemory: 'serial',
  squareOneRow: 'fused serial 1x64',
  squareRows: 'fused serial 1x64',
  squareManyRows: 'registers 4x256',
  oneRow: 'registers 1x256',
  fewRows: 'registers 4x256',
  wideOneRow: 'registers 1x256',
  wideFewRows: 'registers 4x256',
  manyRows: 'registers 4x256',
};

/** Choices that use this variant for every layer, except those with too many inputs or outputs for a fused one. */
export function withMatmul(choices: Choices, name: MatmulName): Choices {
  const wide = !MATMULS[name].fused && { wideOneRow: name, wideFewRows: name };
  const square = { squareOneRow: name, squareRows: name, squareManyRows: name };
  return { ...choices, ...square, oneRow: name, fewRows: name, manyRows: name, ...wide } as Choices;
}

/** The candidates that this browser and device can run. */
export function candidatesOn(device: GPUDevice, decision: Decision): string[] {
  return CANDIDATES[decision].filter((name: string) => {
    if (name === 'packed') return navigator.gpu.wgslLanguageFeatures?.has('packed_4x8_integer_dot_product');
    return !name.includes('subgroups') || device.features.has('subgroups');
  });
}

/** The most rows that count as few. */
const FEW_ROWS = 16;
/** A layer with this many outputs is never fused, since each of its many workgroups would quantize the rows again. */
const WIDE_OUTPUTS = 6144;

type RowClass = 'one' | 'few' | 'many';

/** Which of `matmulsFor`'s variants a run takes. */
export const rowClassOf = (rows: number): RowClass => (rows === 1 ? 'one' : rows <= FEW_ROWS ? 'few' : 'many');

/** The longest rows that a fused variant can stage within the default 16 KiB of workgroup memory. */
export const maxFusedInputs = ({ rows }: Pick<Matmul, 'rows'>): number => (rows === 1 ? 5120 : 2048);

/** The variants for a layer. A pass's square layers are so small that a dispatch may cost more than their work. */
export function matmulsFor(
  choices: Choices,
  { inputs, outputs, maxRows }: { inputs: number; outputs: number; maxRows: number },
): Record<RowClass, Matmul> {
  const wide = { one: MATMULS[choices.wideOneRow], few: MATMULS[choices.wideFewRows], many: MATMULS[choices.manyRows] };
  if (outputs >= WIDE_OUTPUTS) return wide;

  const square = inputs === outputs && maxRows <= MAX_PASS_ROWS;
  const fitting = (rowClass: RowClass, name: MatmulName): Matmul =>
    MATMULS[name].fused && inputs > maxFusedInputs(MATMULS[name]) ? wide[rowClass] : MATMULS[name];
  return {
    one: fitting('one', square ? choices.squareOneRow : choices.oneRow),
    few: fitting('few', square ? choices.squareRows : choices.fewRows),
    many: fitting('many', square ? choices.squareManyRows : choices.manyRows),
  };
}

/** The shader of a matmul variant. */
export function matmulKernel(variant: Matmul, { dot }: Choices, weights: string): Kernel {
  const { file, rows, columns, fused } = variant;
  const rowSource = file === 'matmul-serial' ? [] : [fused ? 'lib/rows-fused' : 'lib/rows-quantized'];
  return {
    file,
    parts: [`lib/dot-${dot}`, weights, ...rowSource],
    constants: { ROWS: rows, COLUMNS: columns, ...(fused && { MAX_CHUNKS: maxFusedInputs(variant) / 16 }) },
  };
}
