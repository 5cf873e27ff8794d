/**
 * The points of values[first..last] to draw in `buckets` columns: each column's least and greatest, at their own
 * frames, so that a one-frame dip in an hour is still seen and can be clicked. A column with no value is a gap.
 */
export function decimate(values, first, last, buckets) {
  const step = Math.max(1, Math.ceil((last - first + 1) / buckets));
  const x = [];
  // Columns start at multiples of the step, so that panning does not make the line shimmer.
  for (let start = first - (first % step); start <= last; start += step) {
    let [low, high] = [-1, -1];
    for (let frame = start; frame < Math.min(start + step, values.length); frame++) {
      const value = values[frame];
      if (value === null) continue;
      if (low < 0 || value < values[low]) low = frame;
      if (high < 0 || value > values[high]) high = frame;
    }
    if (low === high) x.push(low < 0 ? start : low);
    else x.push(Math.min(low, high), Math.max(low, high));
  }
  return { x, y: x.map((frame) => values[frame]) };
}

/** [start, end] spans, in order, with those closer than `gap` made one. */
export function merged(spans, gap) {
  const result = [];
  for (const [start, end] of spans) {
    const before = result.at(-1);
    if (before && start - before[1] <= gap) before[1] = Math.max(before[1], end);
    else result.push([start, end]);
  }
  return result;
}
