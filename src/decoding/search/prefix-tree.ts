import type { PassResults, RunPass } from '../../model/pass-results.ts';
import { type FollowUp, MAX_PASS_ROWS, MAX_SCORED_ROWS, type PassRow } from '../../ops/ops.ts';
import { type Matrix, pickRows } from '../../ops/weights.ts';
import { canvasRows, remaskStep } from '../diffusion/canvas.ts';
import { CacheSlots } from './cache-slots.ts';
import type { Draft } from './draft.ts';
import { type PassPlan, planPass } from './pass-plan.ts';
import { type Choice, Prefix, visibleSlots } from './prefix.ts';

/** The room that a text's own rows get, when a pass aligns them beside those that it scores. */
const PATH_ROWS = MAX_PASS_ROWS - MAX_SCORED_ROWS;

function choicesIn({ data, width }: Matrix, row: number, topK: number): Choice[] {
  return Array.from({ length: topK }, (_, rank) => ({
    token: data[row * width + rank],
    logProbability: data[row * width + topK + rank],
  }));
}

function rowOf(prefix: Prefix): PassRow {
  const { token, position, slot = 0, filter, probe, keys } = prefix;
  return { token, position, slot, visible: visibleSlots(prefix), filter, probe, keys };
}

export interface TreeLimits {
  slots: number;
  positions: number;
  topK: number;
}

/**
 * Everything that the decoder has scored for one window. A prefix is scored once, whoever asked for it, so a search that
 * walks into a drafted prefix needs no pass. What a draft got wrong is never visited, and its slots are used again.
 */
export class PrefixTree {
  readonly #run: RunPass;
  readonly #limits: TreeLimits;
  readonly #roots = new Map<number, Prefix>();
  readonly #slots: CacheSlots;
  #aligned = { prefixes: [] as Prefix[], heads: [] as Matrix[] };

  constructor(run: RunPass, limits: TreeLimits) {
    this.#run = run;
    this.#limits = limits;
    this.#slots = new CacheSlots(limits.slots);
  }

  get freeSlots(): number {
    return this.#slots.free;
  }

  /** How many more tokens the decoder has positions for. */
  positionsAfter(prefix: Prefix): number {
    return this.#limits.positions - 1 - prefix.position;
  }

  prefix([first, ...rest]: readonly number[]): Prefix {
    const root = this.#roots.get(first) ?? new Prefix(first);
    this.#roots.set(first, root);
    return root.chain(rest).at(-1) ?? root;
  }

  /** Takes over the rows of `tokens` from the tree whose passes came last, if it has them all. Only before any pass. */
  adopt(earlier: PrefixTree, tokens: readonly number[]): void {
    const slots = earlier
      .prefix(tokens)
      .path()
      .flatMap(({ slot }) => slot ?? []);
    if (slots.length !== tokens.length) return;
    for (const [index, prefix] of this.prefix(tokens).path().entries()) this.#slots.assign(prefix, slots[index]);
  }

  /** Each alignment head's logits for `path`, if they came back with a pass. That saves a round trip. */
  attentionOf(path: readonly Prefix[]): Matrix[] | undefined {
    const rows = path.map((prefix) => this.#aligned.prefixes.indexOf(prefix));
    return rows.includes(-1) ? undefined : this.#aligned.heads.map((head) => pickRows(head, rows));
  }

  /** Scores `needed`, and in the same pass as much of `draft` as fits. */
  async score(needed: readonly Prefix[], draft: Draft = { prefixes: [] }): Promise<void> {
    const plan = planPass(needed, draft, this);
    const rows = this.#rowsFor(plan);
    const scored = rows.length - plan.context.length;
    if (scored === 0) return;

    const last = needed[needed.length - 1];
    const followUps = this.#followUps(draft, plan, last);
    const aligned = draft.mayEnd ? [...new Set([...last.path().slice(-PATH_ROWS), ...plan.scored])] : undefined;
    const blanks = draft.onSpelled && draft.prefixes.filter(({ slot }) => slot !== undefined);
    const extras = { followUps, aligned: aligned?.map(({ slot = 0 }) => slot), spelled: blanks?.length };
    const { passes, heads, spelled } = await this.#run({ rows, scored, topK: this.#limits.topK }, extras);
    if (aligned && heads?.length) this.#aligned = { prefixes: aligned, heads };

    if (plan.canvases.length > 0) return this.#storeChoices(plan, passes[passes.length - 1]);
    this.#storeChoices(plan, passes[0]);
    this.#storeQueued(passes.slice(1));
    if (spelled) draft.onSpelled?.(spelled);
  }

  /** Adds `tokens` to the choices of a scored prefix that did not rank them. Its row runs again for each, as the probe. */
  async addChoices(prefix: Prefix, tokens: readonly number[]): Promise<void> {
    const rows = tokens.map((probe) => ({ ...rowOf(prefix), probe }));
    const { topK } = this.#limits;
    const [{ choices }] = (await this.#run({ rows, scored: rows.length, topK }, {})).passes;
    const added = tokens.map((token, row) => ({ token, logProbability: choices.data[row * choices.width + 2 * topK] }));
    prefix.choices?.push(...added.sort((a, b) => b.logProbability - a.logProbability));
    prefix.hasAddedChoices = true;
  }

  /** Forgets all but the ways to `open` and `closed`, and what lies beyond `open`. */
  keepOnly(open: readonly Prefix[], closed: readonly Prefix[] = []): void {
    const descendants = [...open];
    for (const prefix of descendants) descendants.push(...prefix.children.values());
    const ancestors = [...open, ...closed].flatMap((prefix) => prefix.path());
    this.#slots.freeAllBut(new Set([...ancestors, ...descendants]));
  }

  #rowsFor({ context, scored, canvases }: PassPlan): PassRow[] {
    const causal = [...context, ...scored];
    for (const prefix of causal) if (prefix.slot === undefined) this.#slots.assign(prefix);
    const ofCanvases = canvases.flatMap((canvas) => {
      const slots = canvas.cells.map(() => this.#slots.claimScratch());
      return canvasRows(canvas, slots);
    });
    return [...causal.map(rowOf), ...ofCanvases];
  }

  #followUps({ queued }: Draft, { context, scored, canvases }: PassPlan, from: Prefix): FollowUp[] {
    if (!queued) return [];
    const causal = [...context, ...scored];
    if (canvases.length > 0) {
      return Array<FollowUp>(queued.passes).fill(remaskStep(causal.length, canvases, queued.maskToken ?? 0));
    }
    const start = causal.indexOf(from);
    if (start < 0 || queued.maskToken !== undefined) return [];
    const length = Math.min(queued.passes, this.freeSlots, ...causal.map((prefix) => this.positionsAfter(prefix) - 1));
    return Array.from({ length }, (_, index) => ({
      step: 'accept',
      branches: [{ start: index === 0 ? start : 0, slot: this.#slots.claimScratch() }],
    }));
  }

  #storeChoices({ context, scored, canvases }: PassPlan, { pass, choices }: PassResults['passes'][number]): void {
    for (const [row, prefix] of scored.entries()) {
      prefix.choices = choicesIn(choices, row, pass.topK);
      prefix.probeLogProbability = choices.data[row * choices.width + 2 * pass.topK];
    }
    for (const [index, cell] of canvases.flatMap(({ cells }) => cells).entries()) {
      const row = scored.length + index;
      cell.choices = choicesIn(choices, row, pass.topK);
      cell.token = pass.rows[context.length + row].token;
    }
  }

  /** Files the rows that queued passes added under their prefixes. */
  #storeQueued(passes: PassResults['passes']): void {
    for (const { pass, choices } of passes) {
      const [{ token, slot, visible }] = pass.rows;
      const prefix = this.#slots.ownerOf(visible[visible.length - 2])?.child(token);
      // One that was scored before keeps its slot, so the rows that see this one belong to no prefix.
      if (!prefix || prefix.slot !== undefined) return;
      this.#slots.assign(prefix, slot);
      prefix.choices = choicesIn(choices, 0, pass.topK);
    }
  }
}
