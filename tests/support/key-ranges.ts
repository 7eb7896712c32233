/** Five rows, which attend to the first key of `count`, the last, all, and two stretches that start inside a block. */
export function rowsWithKeyRanges(count) {
  const stretch = (from, share) => ({ first: Math.floor(count * from), count: Math.ceil(count * share) });
  const ranges = [
    { first: 0, count: 1 },
    { first: count - 1, count: 1 },
    undefined,
    stretch(0.3, 0.4),
    stretch(0.55, 0.1),
  ];
  return ranges.map((keys, slot) => ({ token: 0, position: 0, filter: 0, probe: 0, slot, visible: [slot], keys }));
}
