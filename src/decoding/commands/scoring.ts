import type { Vocabulary } from '../../model/vocabulary.ts';
import type { Hypothesis, Strategy } from '../search/search.ts';
import type { Attempt, DecodingTask } from '../window/decoding-task.ts';
import type { CommandSet } from './command-set.ts';
import { SEARCH } from './thresholds.ts';

/** What the decoder makes of an utterance. Scores are log-probabilities. */
export interface Scores {
  /** Whisper's own text, and the score of its first token. */
  free: { text: string; score: number; firstScore: number };
  /** The commands that are at all likely, best first. Each has the sum over its spellings. */
  commands: { command: string; score: number }[];
}

/**
 * Greedy search, and beside it a beam search through the commands, so that they share each pass. A command may be spelled
 * with any tokens, case and punctuation. It must be followed by the end of the text, so "go up" adds nothing to "go".
 */
class CommandSearch implements Strategy {
  readonly hasBeams = true;
  /** The greedy search's hypothesis. */
  free?: Hypothesis;
  readonly #set: CommandSet;
  readonly #vocabulary: Vocabulary;

  constructor(set: CommandSet, vocabulary: Vocabulary) {
    this.#set = set;
    this.#vocabulary = vocabulary;
  }

  commandOf({ ending, tokens }: Hypothesis): string | undefined {
    return ending === 'end' ? this.#set.spelledBy(this.#vocabulary.text(tokens)) : undefined;
  }

  follows(): boolean {
    return true;
  }

  prune(candidates: Hypothesis[], ended: readonly Hypothesis[]): Hypothesis[] {
    const next = this.free ? this.free.next?.[0] : candidates[0];
    const free = next ?? this.free ?? candidates[0];
    this.free = free;
    const spelled = ended.filter((hypothesis) => this.commandOf(hypothesis));
    const least = Math.max(free.total - SEARCH.behind, ...spelled.map(({ total }) => total - SEARCH.behindBest));
    const likely = candidates.filter(({ total }) => total > least);
    const open = likely.filter(({ ending, tokens }) => !ending && this.#set.isBegunBy(this.#vocabulary.text(tokens)));
    const whole = likely.filter((hypothesis) => this.commandOf(hypothesis));
    return [...new Set([...whole, ...open.slice(0, SEARCH.beams), ...(next ? [next] : [])])];
  }

  finalScore({ total }: Hypothesis): number {
    return total;
  }
}

export async function scoreCommands(task: DecodingTask, attempt: Attempt, set: CommandSet): Promise<Scores> {
  const { vocabulary } = task.tools.model;
  const strategy = new CommandSearch(set, vocabulary);
  const best = await task.search(attempt, { strategy });
  const sums = new Map<string, number>();
  for (const hypothesis of [best, ...(best.runnersUp ?? [])]) {
    const command = strategy.commandOf(hypothesis);
    if (command) sums.set(command, (sums.get(command) ?? 0) + Math.exp(hypothesis.total));
  }
  const { tokens, total, logProbabilities } = strategy.free ?? best;
  const commands = Array.from(sums, ([command, sum]) => ({ command, score: Math.log(sum) }));
  return {
    free: { text: vocabulary.text(tokens), score: total, firstScore: logProbabilities[0] },
    commands: commands.sort((a, b) => b.score - a.score),
  };
}
