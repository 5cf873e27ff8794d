// Fetches a job's frames for the frame view, and stays a little ahead of the arrow keys.

import { get, getBlob, post } from "./api.js";
import { sleep } from "./polling.js";

const KEPT_FRAMES = 24;
const DECODED_AHEAD = 5;
const FIRST_WAIT_MS = 60;
const LONGEST_WAIT_MS = 600;

/** What a result's page needs of its frames. */
export async function frameSource(jobId, signal) {
  const { frames: count, worst, heat_scale: heatScale } = await get(`jobs/${jobId}/frames`, signal);
  return { count, worst, heatScale, load: frameLoader(jobId, count, signal) };
}

/** Gives `load(frame, onwait)`, which fetches ahead as far as frame `count`. */
export function frameLoader(jobId, count, signal) {
  const path = `jobs/${jobId}/frames`;
  const kept = new Map();
  let last = null;

  async function fetchFrame(frame, entry) {
    let view;
    for (let wait = FIRST_WAIT_MS; ; wait = Math.min(1.2 * wait, LONGEST_WAIT_MS)) {
      view = await post(`${path}/${frame}`, null, signal);
      if (view.state === "finished") break;
      entry.onwait?.(view.state);
      await sleep(wait);
    }
    const names = view.src_frame === null ? ["pvs"] : ["src", "pvs", "error"];
    const blobs = await Promise.all(names.map((name) => getBlob(`${path}/${frame}/${name}`, signal)));
    entry.addresses = blobs.map((blob) => URL.createObjectURL(blob));
    return { sourceFrame: view.src_frame, pictures: Object.fromEntries(names.map((n, i) => [n, entry.addresses[i]])) };
  }

  function forget(frame) {
    kept.get(frame)?.addresses?.forEach((address) => URL.revokeObjectURL(address));
    kept.delete(frame);
  }

  function entryFor(frame) {
    const entry = kept.get(frame) ?? {};
    if (!entry.ready) {
      entry.ready = fetchFrame(frame, entry);
      entry.ready.catch(() => kept.delete(frame));
    }
    kept.delete(frame); // so that it is now the newest
    kept.set(frame, entry);
    if (kept.size > KEPT_FRAMES) forget(kept.keys().next().value);
    return entry;
  }

  async function load(frame, onwait) {
    const loaded = await Object.assign(entryFor(frame), { onwait }).ready;
    const step = last !== null && frame < last ? -1 : 1;
    const [next, further] = [frame + step, frame + DECODED_AHEAD * step];
    const exists = (other) => other >= 0 && other < count;
    if (exists(next)) entryFor(next);
    // Only for someone who is stepping. What goes wrong is told when they get there.
    if (last === frame - step && exists(further)) post(`${path}/${further}`, null, signal).catch(() => {});
    last = frame;
    return loaded;
  }

  signal.addEventListener("abort", () => [...kept.keys()].forEach(forget));
  return load;
}
