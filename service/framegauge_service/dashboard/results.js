// Opens a job's result. Of a long one the scores come first, and each list when it is drawn.

import { PerFrame } from "../web/per-frame.js";
import { get } from "./api.js";

const LONG_FRAMES = 5000;

/** Resolves to the `result` and its `perFrame`. */
export async function openResult(job, signal) {
  if (job.frames >= LONG_FRAMES) return openScores(job, signal);
  const result = await get(`jobs/${job.id}/result`, signal);
  return { result, perFrame: PerFrame.within(result) };
}

/** The same, but the result has none of its lists. */
export async function openScores(job, signal) {
  const read = (names, range) => {
    const query = new URLSearchParams({ traces: names.join(","), ...(range && { first_frame: range[0], frames: range[1] }) });
    return get(`jobs/${job.id}/result?${query}`, signal);
  };
  return { result: await read(["none"]), perFrame: new PerFrame(read) };
}
