import { BANNED } from '../../ops/ops.ts';
import type { Bias } from '../../phrases/boost/trie-bias.ts';
import { beginsLoop, isLooping } from '../repetition.ts';
import type { Drafter, Head } from './draft.ts';
import type { Choice, Prefix } from './prefix.ts';
import type { PrefixTree } from './prefix-tree.ts';

export const NO_BIAS: Bias = {
  earned: 0,
  pending: 0,
  potential: 0,
  length: 0,
  potentialFrom: () => 0,
  after: () => NO_BIAS,
};

export interface Hypothesis {
  /** The last token before the end mark. */
  prefix: Prefix;
  /** The text, without the end mark. */
  tokens: number[];
  /** One for each token, and one for the end mark. */
  logProbabilities: number[];
  total: number;
  bias: Bias;
  /** Its bias just after it last passed over the likeliest token, until it next earns a bonus. */
  deviation?: Bias;
  /** `end`: the decoder said so. `loop`: it was stuck. `limit`: it had no more positions. */
  ending?: 'end' | 'loop' | 'limit';
  /** Its successors, once they have been worked out. */
  next?: Hypothesis[];
  /** On a search's result: the other hypotheses that ended, best first. */
  runnersUp?: Hypothesis[];
  /** On a search's result: the likeliest first token, which phrases or beams may have passed over. */
  firstChoice?: Choice;
}

/** What sets one kind of search apart from another. */
export interface Strategy {
  /** Set where several hypotheses go on to the end, so that a pass saves nothing unless it has drafted for them all. */
  hasBeams?: boolean;
  /** Whether a hypothesis may take its `rank`th choice. `biasAfter` works out where that would leave it. */
  follows(from: Hypothesis, rank: number, biasAfter: () => Bias): boolean;
  /** Which of this step's hypotheses, best first, go on or are kept as ended. */
  prune(candidates: Hypothesis[], ended: readonly Hypothesis[]): Hypothesis[];
  /** Ranks ended hypotheses. */
  finalScore(hypothesis: Hypothesis): number;
}

export interface SearchOptions {
  strategy: Strategy;
  endOfText: number;
  bias?: Bias;
  drafter?: Drafter;
  /** Forbids a token that would make a fourth repeat. */
  breaksLoops?: boolean;
}

export const scoreOf = ({ total, bias }: Hypothesis): number => total + bias.earned + bias.pending;

export const meanLogProbability = ({ total, logProbabilities }: Hypothesis): number =>
  total / Math.max(1, logProbabilities.length);

/** With fewer free slots than a whole text and a draft need, only the best hypothesis goes on. */
const RESERVED_SLOTS = 600;

/** The most hypotheses that a pass scores ahead of the search. */
const MOST_AHEAD = 16;

/** The one decode loop: extends `start` until the strategy has no hypothesis left. */
export async function search(tree: PrefixTree, start: Prefix, options: SearchOptions): Promise<Hypothesis> {
  const { strategy, drafter, bias = NO_BIAS } = options;
  const ended: Hypothesis[] = [];
  const step = (hypotheses: Hypothesis[]): Hypothesis[] => {
    const candidates = hypotheses.flatMap((from) => {
      from.next ??= successors(tree, from, options);
      return from.next;
    });
    return strategy.prune(
      candidates.sort((a, b) => scoreOf(b) - scoreOf(a)),
      ended,
    );
  };
  const frontier = (beam: Head): Head => frontierOf(beam, tree, options.endOfText);
  let live: Hypothesis[] = [{ prefix: start, tokens: [], logProbabilities: [], total: 0, bias }];
  while (live.length > 0) {
    if (!live.every(isScored)) {
      const ahead = drafter && !strategy.hasBeams ? unscoredAhead(live, step) : [];
      const [lead, ...others] = drafter && strategy.hasBeams ? live.map(frontier) : [leadOf(ahead) ?? live[0]];
      const later = (): Head[] => (strategy.hasBeams ? unscoredAhead(live, step).map(frontier) : []);
      // The drafter may learn from rejected rows, so it goes before they are forgotten.
      const draft = drafter?.draft(lead.prefix, lead.tokens, others, later);
      const closed = ended.slice(0, 1).map(({ prefix }) => prefix);
      tree.keepOnly(prefixesOf(live), closed);
      const isCramped = tree.freeSlots < RESERVED_SLOTS;
      if (isCramped) live = live.slice(0, 1);
      await tree.score(prefixesOf(isCramped ? live : [...live, ...ahead, lead, ...others]), draft);
    }
    if (bias.unranked) await addPhraseTokens(tree, live);
    const kept = step(live);
    live = kept.filter(({ ending }) => !ending);
    ended.push(...kept.filter(({ ending }) => ending));
    ended.sort((a, b) => strategy.finalScore(b) - strategy.finalScore(a));
  }
  return { ...ended[0], runnersUp: ended.slice(1), firstChoice: start.choices?.[0] };
}

/** Lets each hypothesis choose the tokens of listed phrases that its pass did not rank. */
async function addPhraseTokens(tree: PrefixTree, live: Hypothesis[]): Promise<void> {
  // Each token costs a row, so only the hypothesis that is best without its pending bonus looks for new phrases.
  const plain = live.reduce((best, next) =>
    next.total + next.bias.earned > best.total + best.bias.earned ? next : best,
  );
  for (const hypothesis of live) {
    const { prefix, bias } = hypothesis;
    const tokens =
      (prefix.choices && !prefix.hasAddedChoices && bias.unranked?.(prefix.choices, hypothesis === plain)) || [];
    if (tokens.length === 0) continue;
    await tree.addChoices(prefix, tokens);
    hypothesis.next = undefined;
  }
}

const isScored = ({ prefix }: Hypothesis): boolean => prefix.choices !== undefined;

/**
 * Where the search would next be held up, in order, if it went on through what drafts have scored already. So the
 * deviations along a drafted stretch share one pass.
 */
function unscoredAhead(live: Hypothesis[], step: (hypotheses: Hypothesis[]) => Hypothesis[]): Hypothesis[] {
  const found: Hypothesis[] = [];
  for (let open = live; open.length > 0 && found.length < MOST_AHEAD; ) {
    found.push(...open.filter((hypothesis) => !isScored(hypothesis)));
    const scored = open.filter(isScored);
    open = scored.length > 0 ? step(scored).filter(({ ending }) => !ending) : [];
  }
  return found;
}

const leadOf = (ahead: Hypothesis[]): Hypothesis | undefined =>
  ahead.find(({ tokens }) => tokens.length === ahead.at(-1)?.tokens.length);

/** Where a beam would leave what is scored already, if it took its likeliest tokens. Its draft starts there. */
function frontierOf({ prefix, tokens }: Head, tree: PrefixTree, endOfText: number): Head {
  const token = prefix.choices?.[0].token ?? endOfText;
  if (token === endOfText || tree.positionsAfter(prefix) === 0) return { prefix, tokens };
  return frontierOf({ prefix: prefix.child(token), tokens: [...tokens, token] }, tree, endOfText);
}

const prefixesOf = (hypotheses: Head[]): Prefix[] => hypotheses.map(({ prefix }) => prefix);

function successors(tree: PrefixTree, from: Hypothesis, options: SearchOptions): Hypothesis[] {
  if (isLooping(from.tokens)) return [{ ...from, ending: 'loop' }];
  const allowed = ({ token, logProbability }: Choice): boolean =>
    logProbability > BANNED / 2 && !(options.breaksLoops && beginsLoop([...from.tokens, token]));
  const next: Hypothesis[] = [];
  for (const [rank, { token, logProbability }] of (from.prefix.choices ?? []).filter(allowed).entries()) {
    if (!options.strategy.follows(from, rank, () => from.bias.after(token))) continue;
    const bias = from.bias.after(token);
    const scores = { logProbabilities: [...from.logProbabilities, logProbability], total: from.total + logProbability };
    const deviation = rank > 0 ? bias : bias.earned > from.bias.earned ? undefined : from.deviation;
    if (token === options.endOfText) next.push({ ...from, ...scores, bias, ending: 'end' });
    else if (tree.positionsAfter(from.prefix) === 0) next.push({ ...from, ending: 'limit' });
    else next.push({ prefix: from.prefix.child(token), tokens: [...from.tokens, token], ...scores, bias, deviation });
  }
  return next.length > 0 ? next : [{ ...from, ending: 'limit' }];
}
