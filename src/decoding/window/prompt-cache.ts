import type { PrefixTree } from '../search/prefix-tree.ts';

/**
 * Remembers where the decoder's cache holds the last window's prompt. Those rows attended to that window's audio, so
 * they serve only the partial text of a window that has grown from it.
 */
export class PromptCache {
  #kept?: { tokens: readonly number[]; slots: number[]; start: number };

  /** `start` is the window's. Nothing may be decoded between this and `restore`, without a `clear`. */
  keep(tree: PrefixTree, tokens: readonly number[], start: number): void {
    const slots =
      tokens.length > 0
        ? tree
            .prefix(tokens)
            .path()
            .flatMap(({ slot }) => slot ?? [])
        : [];
    this.#kept = slots.length > 0 && slots.length === tokens.length ? { tokens, slots, start } : undefined;
  }

  /** Gives a new tree the rows of its prompt, if they are those kept. */
  restore(tree: PrefixTree, tokens: readonly number[], start: number): void {
    const kept = this.#kept;
    if (kept?.start === start && kept.tokens.join() === tokens.join()) tree.adopt(tokens, kept.slots);
  }

  clear(): void {
    this.#kept = undefined;
  }
}
