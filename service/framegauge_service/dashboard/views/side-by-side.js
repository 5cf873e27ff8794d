// Several jobs' results, side by side.

import { distinct } from "../../web/format.js";
import { catalogue } from "../../web/metrics.js";
import { showSideBySide } from "../../web/side-by-side/view.js";
import { ApiError, get } from "../api.js";
import { loadPlotly } from "../charting.js";
import { frameLoader } from "../frames.js";
import { openScores } from "../results.js";
import { trailOf } from "./job.js";

export async function sideBySidePage(page, ...ids) {
  const { signal } = page;
  const ifThere = (path) => get(path, signal).catch((error) => (error.status === 404 ? null : Promise.reject(error)));
  const [metrics, ...found] = await Promise.all([get("metrics", signal), ...distinct(ids).map((id) => ifThere(`jobs/${id}`))]);
  const hasResult = (job) => job?.state === "finished" && job.kind !== "frames";
  const jobs = found.filter(hasResult);
  if (jobs.length === 0) throw new ApiError(404, "none of these jobs has a result");
  const remarks = found
    .filter((job) => !hasResult(job))
    .map((job) => ["warning", job ? `${job.pvs.name} is left out: its job is ${job.state}.` : "A job is left out: it has been deleted."]);

  // A manifest may state a rate, which only its batch knows.
  const batches = distinct(jobs.map((job) => job.batch));
  const summaries = Promise.all(batches.filter(Boolean).map((id) => ifThere(`batches/${id}/summary`)));
  const [opened, rows, { unranked }] = await Promise.all([
    Promise.all(jobs.map((job) => openScores(job, signal))),
    summaries.then((all) => all.flatMap((summary) => summary?.rows ?? [])),
    get(`ranking?jobs=${jobs.map((job) => job.id)}`, signal),
    loadPlotly(),
  ]);
  const entries = jobs.map((job, index) => ({
    ...opened[index],
    href: `#/jobs/${job.id}`,
    source: job.src.id,
    options: job.options,
    unranked: unranked[job.id],
    rates: rows.find((row) => row.job === job.id) ?? job,
    load: frameLoader(job.id, job.frames, signal),
  }));
  const trail = trailOf({ batch: batches.length === 1 && batches[0] });
  await showSideBySide(page, { entries, declared: catalogue(metrics), trail, remarks });
}
