/** The edit distance from `items` to each prefix of `other`, by the prefix's length. The last is to all of `other`. */
export function editDistances<Item>(items: Iterable<Item>, other: ArrayLike<Item>): number[] {
  let edits = Array.from({ length: other.length + 1 }, (_, length) => length);
  for (const item of items) {
    const next = [edits[0] + 1];
    for (let at = 0; at < other.length; at++) {
      next.push(Math.min(edits[at] + Number(item !== other[at]), edits[at + 1] + 1, next[at] + 1));
    }
    edits = next;
  }
  return edits;
}
