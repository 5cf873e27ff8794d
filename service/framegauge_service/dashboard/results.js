// Opens a job's result. Of a long one the scores come first, and each list when it is drawn.

import { PerFrame } from "../web/per-frame.js";
import { get } from "./api.js";

const LONG_FRAMES = 5000;

/** Resolves to the `result` and its `perFrame`. */
export async function openResult(job, signal) {
  const path = `jobs/${job.id}/result`;
  if (job.frames < LONG_FRAMES) {
    const result = await get(path, signal);
    return { result, perFrame: PerFrame.within(result) };
  }
  const read = (names, range) => {
    const query = new URLSearchParams({ traces: names.join(","), ...(range && { first_frame: range[0], frames: range[1] }) });
    return get(`${path}?${query}`, signal);
  };
  return { result: await read(["none"]), perFrame: new PerFrame(read) };
}
