/** The dot product of `a` and as much of `b`, from `bFrom` on. */
export function dot(a: ArrayLike<number>, b: ArrayLike<number>, bFrom = 0): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[bFrom + at];
  return sum;
}
