import { messageOf } from '../errors.ts';
import { runCheck } from '../ops/webgpu/checks/check.ts';
import { SOLE_CHECKS } from '../ops/webgpu/checks/sole-kernels.ts';
import type { VariantChecks } from '../ops/webgpu/checks/variant-checks.ts';
import { CANDIDATES, type Choices, candidatesOn, DECISIONS, MATMULS, type MatmulName } from '../ops/webgpu/variants.ts';
import type { Row } from './report.ts';

/** Kernels that are built on a dot product, and so are checked with each kind. */
const WITH_DOT = ['matmul-adapted', 'integer/matmul'];

/** Runs every variant of every kernel that the device offers, and compares it with the plain reference. */
export async function checkKernels(
  checks: VariantChecks,
  usual: Choices,
  tell: (step: string) => void,
): Promise<Row[]> {
  const { gpu, shape } = checks;
  const offered = new Set(DECISIONS.flatMap((decision) => candidatesOn(gpu.device, decision)));
  const dots = CANDIDATES.dot.filter((dot) => offered.has(dot));
  const rows: Row[] = [];
  async function add(kernel: string, faultOf: () => Promise<string | undefined>): Promise<void> {
    tell(`Checking ${kernel}`);
    const fault = await faultOf().catch((thrown: unknown) => `FAILED: ${messageOf(thrown)}`);
    rows.push({ kernel, result: fault ?? 'right' });
  }

  for (const name of (Object.keys(MATMULS) as MatmulName[]).filter((name) => offered.has(name))) {
    for (const dot of dots) await add(`matmul, ${name}, ${dot}`, () => checks.matmulFault(name, dot));
  }
  for (const name of CANDIDATES.attendMemory) await add(`attention, ${name}`, () => checks.attentionFault(name));
  for (const { name, file, create } of SOLE_CHECKS) {
    const check = create(shape);
    if (!WITH_DOT.includes(file)) await add(name, () => runCheck(gpu, usual, check));
    else for (const dot of dots) await add(`${name}, ${dot}`, () => runCheck(gpu, { ...usual, dot }, check));
  }
  return rows;
}
