import type { Gpu } from '../gpu.ts';
import { gpuFailure } from '../guard.ts';
import {
  type Choices,
  candidatesOn,
  DECISIONS,
  DEFAULT_CHOICES,
  type Decision,
  MATMULS,
  type MatmulName,
  maxFusedInputs,
  withMatmul,
} from '../variants.ts';
import { type Check, inFloats, runCheck } from './check.ts';
import { attentionTrial, matmulTrial, type Shape } from './trials.ts';

function memoized<Value>(known: Map<string, Value>, key: string, make: () => Value): Value {
  const value = known.get(key) ?? make();
  known.set(key, value);
  return value;
}

/** Checks kernel variants on a device, at a model's sizes, and each at most once. A wrong one does not affect the rest. */
export class VariantChecks {
  readonly gpu: Gpu;
  readonly shape: Shape;
  /** The variants that were tried and found wrong. */
  readonly dropped = new Set<string>();
  private readonly checks = new Map<string, Check>();
  private readonly faults = new Map<string, Promise<string | undefined>>();

  constructor(gpu: Gpu, shape: Shape) {
    this.gpu = gpu;
    this.shape = shape;
  }

  matmulFault(name: MatmulName, dot: Choices['dot']): Promise<string | undefined> {
    const variant = MATMULS[name];
    const maxInputs = variant.fused ? maxFusedInputs(variant) : Infinity;
    const check = memoized(this.checks, `${variant.rows} ${this.shape.hidden <= maxInputs}`, () =>
      inFloats(matmulTrial(this.shape, variant.rows, maxInputs)),
    );
    return this.faultOf(`matmul ${name}, ${dot}`, withMatmul({ ...DEFAULT_CHOICES, dot }, name), check);
  }

  attentionFault(attendMemory: Choices['attendMemory']): Promise<string | undefined> {
    const check = memoized(this.checks, 'attention', () => inFloats(attentionTrial(this.shape)));
    return this.faultOf(`attention ${attendMemory}`, { ...DEFAULT_CHOICES, attendMemory }, check);
  }

  /** For each decision, the preferred variant if it passes its check, or else the first that does. Rejects if none does. */
  async firstRight(preferred: Partial<Choices>): Promise<Choices> {
    const decide = async (decision: Decision, usual: Choices): Promise<Partial<Choices>> => {
      for (const name of this.inOrder(decision, usual)) {
        if (await this.choicesIfRight(decision, name, usual)) return { [decision]: name };
      }
      throw gpuFailure(
        `every kernel for ${decision === 'attendMemory' ? 'attention' : 'a matmul'} gave a wrong result in a check`,
      );
    };
    const wished = { ...DEFAULT_CHOICES, ...preferred };
    const usual = { ...wished, ...(await decide('dot', wished)) };
    return Object.assign(usual, ...(await Promise.all(DECISIONS.map((decision) => decide(decision, usual)))));
  }

  /** The candidates that pass their checks, each with the choices that make a trial use it. */
  async rightCandidates(decision: Decision, usual: Choices): Promise<{ name: string; choices: Choices }[]> {
    const names = candidatesOn(this.gpu.device, decision);
    const all = await Promise.all(names.map((name) => this.choicesIfRight(decision, name, usual)));
    return all.flatMap((choices, at) => (choices ? [{ name: names[at], choices }] : []));
  }

  private inOrder(decision: Decision, usual: Choices): string[] {
    const isUsual = (name: string): number => Number(name === usual[decision]);
    return candidatesOn(this.gpu.device, decision).sort((a, b) => isUsual(b) - isUsual(a));
  }

  private async choicesIfRight(decision: Decision, name: string, usual: Choices): Promise<Choices | undefined> {
    const choices = { ...usual, [decision]: name };
    if (decision === 'attendMemory') return (await this.attentionFault(choices.attendMemory)) ? undefined : choices;
    // A dot product is right if some matmul is right with it.
    const matmuls = (decision === 'dot' ? this.inOrder('manyRows', usual) : [name]) as MatmulName[];
    for (const matmul of matmuls)
      if (!(await this.matmulFault(matmul, choices.dot))) return withMatmul(choices, matmul);
    return undefined;
  }

  private faultOf(label: string, choices: Choices, check: Check): Promise<string | undefined> {
    return memoized(this.faults, label, async () => {
      const fault = await runCheck(this.gpu, choices, check);
      if (fault) this.dropped.add(label);
      return fault;
    });
  }
}
