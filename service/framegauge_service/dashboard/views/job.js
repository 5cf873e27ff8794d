// One job: how it stands, and then its result.

import { fill, h, pageHeading, placeholder } from "../../web/dom.js";
import { catalogue } from "../../web/metrics.js";
import { showResult } from "../../web/result/view.js";
import { go } from "../../web/router.js";
import { actionsFor, downloads, stateOrProgress, whenChanged } from "../actions.js";
import { get } from "../api.js";
import { loadPlotly } from "../charting.js";
import { frameSource } from "../frames.js";
import { poll } from "../polling.js";
import { openResult } from "../results.js";
import { noWorkerWarning } from "./fleet.js";

export async function jobPage(page, id) {
  const { signal } = page;
  const job = await untilFinished(page, id);
  if (job.kind === "frames") {
    const text = "This job decoded pictures for another job's frame view.";
    return page.show("Frames", placeholder("empty", "No result", text, h("a.button", { href: "#/jobs" }, "All jobs")));
  }
  const [opened, metrics, frames] = await Promise.all([
    openResult(job, signal),
    get("metrics", signal),
    frameSource(id, signal),
    loadPlotly(),
  ]);
  const actions = [downloads(`jobs/${id}/result`, job.pvs.name), actionsOf(job)];
  showResult(page, { ...opened, declared: catalogue(metrics), frames, trail: trailOf(job), actions, labels: job.labels });
}

export function trailOf({ batch }) {
  return batch ? { href: `#/batches/${batch}`, label: "Batch" } : { href: "#/jobs", label: "Jobs" };
}

function actionsOf(job) {
  return actionsFor("jobs", job, job.pvs.name, () => go(trailOf(job).href));
}

function untilFinished(page, id) {
  const [progress, warning] = [h("div"), h("div")];
  let job;
  const draw = whenChanged(() => {
    const heading = pageHeading({ trail: trailOf(job), title: job.pvs.name, detail: `Source: ${job.src.name}`, actions: actionsOf(job) });
    page.show(job.pvs.name, heading, h("div.card", null, explanation(job, progress)), warning);
  });
  return poll(page.signal, async () => {
    job = await get(`jobs/${id}`, page.signal);
    if (job.state === "finished") return job;
    fill(progress, stateOrProgress(job));
    draw(job.state);
    fill(warning, job.state === "queued" && noWorkerWarning(await get("workers", page.signal)));
  });
}

function explanation(job, progress) {
  if (job.state === "failed") return placeholder("error", "This job failed", job.error);
  if (job.state === "canceled") return placeholder("empty", "This job was canceled", "Retry puts it back in the queue.");
  const title = job.state === "queued" ? "Waiting for a worker" : "Measuring";
  return placeholder("empty", title, "The result will appear here. You can leave this page; the job goes on.", progress);
}
