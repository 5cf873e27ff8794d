// Lays encodes on the SRC's frames, so that one with a drop or another frame rate lines up with the rest.
// report/differences.py does the same, to choose the frames that a report holds.

const MOMENTS = 6;

/** `against` is the SRC frame that each PVS frame was scored against. Deinterlacing can double the SRC's frames. */
export function sourceLength(src, against) {
  const last = against.reduce((most, frame) => Math.max(most, frame ?? 0), 0);
  return src.frames * Math.ceil((last + 1) / src.frames);
}

/** A SRC frame that is shown more than once, as in a freeze, takes its worst value. `sign` is −1 if lower is better. */
export function onSourceFrames(values, against, length, sign) {
  const laid = new Array(length).fill(null);
  against.forEach((source, frame) => {
    const value = values[frame];
    if (source !== null && value !== null && (laid[source] === null || sign * value < sign * laid[source])) laid[source] = value;
  });
  return laid;
}

/** For each SRC frame, the first PVS frame that shows it, or else the one still on screen. −1 before the first. */
export function framesOnScreen(against, length) {
  const frames = new Int32Array(length).fill(-1);
  against.forEach((source, frame) => source !== null && frames[source] < 0 && (frames[source] = frame));
  for (let source = 1; source < length; source++) if (frames[source] < 0) frames[source] = frames[source - 1];
  return frames;
}

export function differences(values, anchor) {
  return values.map((value, frame) => (value === null || anchor[frame] === null ? null : value - anchor[frame]));
}

/** The frames at which any of `lines` is furthest from zero, each with that `line`. No one dip is listed twice. */
export function widestGaps(lines, fps) {
  const gaps = new Float64Array(lines[0]?.values.length ?? 0);
  for (const { values } of lines) values.forEach((value, frame) => (gaps[frame] = Math.max(gaps[frame], Math.abs(value))));
  const span = gaps.findLastIndex((gap) => gap > 0) - gaps.findIndex((gap) => gap > 0) + 1;
  const apart = Math.max(1, Math.floor(Math.min(2 * fps, span / (2 * MOMENTS))));
  const moments = [];
  while (moments.length < MOMENTS) {
    const frame = gaps.reduce((best, gap, index) => (gap > gaps[best] ? index : best), 0);
    if (!gaps[frame]) break;
    moments.push({ frame, line: lines.find(({ values }) => Math.abs(values[frame]) === gaps[frame]) });
    gaps.fill(0, Math.max(frame - apart, 0), frame + apart + 1);
  }
  return moments;
}
