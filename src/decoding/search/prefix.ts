import { LogitFilter } from '../../model/logit-filters.ts';
import type { KeyRange } from '../../ops/ops.ts';

/** A token that may come next. */
export interface Choice {
  token: number;
  logProbability: number;
}

/** A sequence of tokens, known by its last one. */
export class Prefix {
  token: number;
  readonly parent: Prefix | undefined;
  readonly position: number;
  readonly children = new Map<number, Prefix>();
  filter: number = LogitFilter.text;
  /** A token whose probability is wanted wherever it ranks. */
  probe = 0;
  /** The only frames of the audio that its row attends to. */
  keys?: KeyRange;
  /** Where the decoder's cache holds this token, once a pass has carried it. */
  slot?: number;
  /** The likeliest next tokens, best first, once a pass has scored it. */
  choices?: Choice[];
  probeLogProbability?: number;
  /** Set once `addChoices` has been at work on it. */
  hasAddedChoices?: boolean;

  constructor(token: number, parent?: Prefix) {
    this.token = token;
    this.parent = parent;
    this.position = parent ? parent.position + 1 : 0;
  }

  child(token: number): Prefix {
    const child = this.children.get(token) ?? new Prefix(token, this);
    this.children.set(token, child);
    return child;
  }

  /** Takes its place in the tree, if it was made without knowing its token. */
  become(token: number): void {
    this.token = token;
    this.parent?.children.set(token, this);
  }

  /** Each prefix on the way through `tokens`. */
  chain(tokens: readonly number[]): Prefix[] {
    let last: Prefix = this;
    return tokens.map((token) => {
      last = last.child(token);
      return last;
    });
  }

  /** From the first token to this one. */
  path(): Prefix[] {
    const path: Prefix[] = [];
    for (let prefix: Prefix | undefined = this; prefix; prefix = prefix.parent) path.push(prefix);
    return path.reverse();
  }
}

/** The cache slots that a prefix's row attends to, in order of position. */
export const visibleSlots = (prefix: Prefix): number[] => prefix.path().map(({ slot = 0 }) => slot);
