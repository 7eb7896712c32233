const LONGEST_PERIOD = 48;

/** Whether the first `length` tokens end in at least `times` copies of something, over at least `span` tokens. */
export function endsInRepeats(tokens: readonly number[], times: number, span: number, length = tokens.length): boolean {
  for (let period = 1; period <= LONGEST_PERIOD; period++) {
    const run = Math.max(times * period, span);
    if (run > length) return false;
    let index = length - 1;
    while (index - period >= length - run && tokens[index] === tokens[index - period]) index--;
    if (index - period < length - run) return true;
  }
  return false;
}

/** The share of some tokens that end a run of three which came earlier among them. A loop that varies has most. */
function recurringShare(tokens: readonly number[]): number {
  const runs = new Set<number>();
  for (let end = 2; end < tokens.length; end++)
    runs.add((tokens[end - 2] * 2 ** 16 + tokens[end - 1]) * 2 ** 16 + tokens[end]);
  return (tokens.length - 2 - runs.size) / tokens.length;
}

/** Whether the first `length` tokens end in `span` tokens of which at least `share` recur. */
const endsInRecurrence = (tokens: readonly number[], span: number, share: number, length = tokens.length): boolean =>
  length >= span && recurringShare(tokens.slice(length - span, length)) >= share;

/** More repeats than anyone says in one breath: the decoder is stuck. */
export function isLooping(tokens: readonly number[]): boolean {
  return endsInRepeats(tokens, 8, 48) || endsInRecurrence(tokens, 48, 0.7) || endsInRecurrence(tokens, 120, 0.65);
}

/** Whether a phrase comes twice running, or nearly the same one often. Whisper is poor at counting repeats, real or not. */
export function hasRepeats(tokens: readonly number[]): boolean {
  return tokens.some(
    (_, index) => endsInRepeats(tokens, 2, 8, index + 1) || endsInRecurrence(tokens, 28, 0.5, index + 1),
  );
}
