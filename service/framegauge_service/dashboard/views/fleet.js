// The queue and the workers.

import { card, h, remarkList, terms, withCode } from "../../web/dom.js";
import { counted, distinct } from "../../web/format.js";
import { dataTable } from "../../web/table.js";

export function queueTiles({ jobs, workers }) {
  const figures = { Queued: jobs.queued, Running: jobs.running, Finished: jobs.finished, Failed: jobs.failed, Workers: workers.length };
  const tiles = terms(Object.entries(figures).map(([name, count]) => [name, count.toLocaleString("en")]));
  tiles.at(-1).lastChild.append(h("span.footnote", null, ` ${distinct(workers.map((one) => one.backend)).join(", ")}`));
  return h("dl.card.counts", { "aria-label": "Queue" }, tiles);
}

export function noWorkerWarning({ workers }) {
  const text = "No worker is connected, so jobs wait. One may still be starting; `framegauge worker` adds another.";
  return workers.length === 0 && remarkList([["warning", h("span", null, withCode(text))]]);
}

export function workersCard({ workers, queues }) {
  const activity = ({ job, device_fault }) => {
    if (device_fault) return h("span.badge.failed", { title: device_fault }, "device fault");
    return job ? h("a.badge.running", { href: `#/jobs/${job}` }, "busy") : h("span.badge", null, "idle");
  };
  const columns = [
    { title: "Worker", value: (worker) => worker.name, kind: "name" },
    { title: "Backend", value: (worker) => worker.backend },
    { title: "Threads", value: (worker) => worker.threads },
    { title: "Version", value: (worker) => worker.version },
    { title: "State", cell: activity },
  ];
  const waiting = Object.entries(queues).filter(([, count]) => count > 0);
  const depths = waiting.map(([priority, count]) => `${counted(count, "job")} at ${priority} priority`).join(", ");
  const hint = depths ? `Waiting: ${depths}.` : "The queue is empty.";
  return card({ title: "Workers", hint }, workers.length > 0 && dataTable("Workers", columns, workers));
}
