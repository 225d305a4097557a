/** The cuts, last first, that make each run as long as `limit` allows. `before` holds the prefix sums of the sizes. */
function cutsFromEnd(before: readonly number[], limit: number): number[] {
  const cuts = [before.length - 1];
  for (let at = cuts[0]; at > 0; cuts.push(at)) {
    const end = at--;
    while (at > 0 && before[end] - before[at - 1] <= limit) at--;
  }
  return cuts;
}

/**
 * Where each of `count` runs starts, and the last ends. The largest run is as small as it can be. None is empty, so
 * there are fewer runs where there are fewer items. `sizes` are positive integers.
 */
export function evenCuts(sizes: readonly number[], count: number): number[] {
  const items = sizes.length;
  if (count >= items) return Array.from({ length: items + 1 }, (_, at) => at);
  const before = [0];
  for (const size of sizes) before.push(before[before.length - 1] + size);
  const total = before[items];

  let [limit, enough] = [sizes.reduce((most, size) => Math.max(most, size)), total];
  // Beyond 2^53, halving may stop making progress.
  for (let attempt = 0; attempt < 64 && limit < enough; attempt++) {
    const middle = limit + Math.floor((enough - limit) / 2);
    if (cutsFromEnd(before, middle).length <= count + 1) enough = middle;
    else limit = middle + 1;
  }
  const earliest = cutsFromEnd(before, enough);

  const cuts = [0];
  for (let left = count - 1; left > 0; left--) {
    const start = cuts[cuts.length - 1];
    const ideal = before[start] + (total - before[start]) / (left + 1);
    const isBetter = (at: number): boolean =>
      at <= items - left && before[at] - before[start] <= enough && before[at] - ideal < ideal - before[at - 1];
    let cut = Math.max(start + 1, earliest[left] ?? 0);
    while (isBetter(cut + 1)) cut++;
    cuts.push(cut);
  }
  return [...cuts, items];
}
