// The live list of jobs.

import { card, fill, h, pageHeading, placeholder, select, terms, warningBadge } from "../../web/dom.js";
import { number } from "../../web/format.js";
import { catalogue, inDisplayOrder } from "../../web/metrics.js";
import { resultPicks } from "../../web/picks.js";
import { go } from "../../web/router.js";
import { actionButton, actionsFor, stateOrProgress, when, whenChanged } from "../actions.js";
import { get, post } from "../api.js";
import { filterBox, pagedList, setFilter } from "../lists.js";
import { poll } from "../polling.js";
import { noWorkerWarning, queueTiles, workersCard } from "./fleet.js";

const STATES = ["queued", "running", "finished", "failed", "canceled"];
const PAGE = 25;
const SCORES_SHOWN = 4;
// They outlast the view, so that results can be picked from several pages of the list.
const picks = resultPicks();

export async function jobsPage(page) {
  const { query, signal } = page;
  const declared = catalogue(await get("metrics", signal));
  const whenEmpty = () => ["No job matches", "Try another name or state."];
  const { parts, draw } = pagedList(page, { section: "jobs", label: "Jobs", columns: columns(declared), whenEmpty });
  const [above, below] = [h("div.stack"), h("div")];
  const list = card({ title: "Recent jobs", hint: "Pick several results of one source to compare them.", tools: filters(page) }, parts);
  const heading = pageHeading({ title: "Jobs", actions: h("a.button.primary", { href: "#/submit" }, "New comparison") });
  const drawFleet = whenChanged((fleet) => {
    fill(above, queueTiles(fleet), noWorkerWarning(fleet));
    fill(below, workersCard(fleet));
  });
  const drawPage = whenChanged((isNew) => page.show("Jobs", isNew ? [welcome(), below] : [heading, above, list, below, picks.bar]));
  await poll(signal, async () => {
    const filter = String(query);
    const [{ jobs, next }, fleet] = await Promise.all([get(`jobs?limit=${PAGE}&${filter}`, signal), get("workers", signal)]);
    draw(jobs, next, filter);
    drawFleet(fleet);
    drawPage(jobs.length === 0 && Object.values(fleet.jobs).every((count) => count === 0));
  });
}

function welcome() {
  const trySample = async () => go(`#/jobs/${(await post("sample")).id}`);
  const text = "Give it a source and a processed video. It lines them up, predicts what viewers would think, and shows where and why quality fell.";
  const actions = [h("a.button.primary", { href: "#/submit" }, "Compare your videos"), actionButton("Try a sample", trySample)];
  return h("div.card", null, placeholder("empty", "Nothing has been measured yet", text, actions));
}

function filters(page) {
  const states = [["", "Any state"], ...STATES.map((state) => [state, state])];
  return [
    filterBox(page, "name", "Filter by file name"),
    select("State", states, page.query.get("state"), (state) => setFilter(page, "state", state)),
  ];
}

function columns(declared) {
  const files = (job) => [
    job.state === "finished" && picks.checkbox(job.id, job.pvs.name),
    h("a", { href: `#/jobs/${job.id}` }, job.pvs.name),
    h("p.muted", null, job.src.name, job.batch && [" · ", h("a", { href: `#/batches/${job.batch}` }, "batch")]),
  ];
  const outcome = (job) => {
    if (job.error) return h("p.failure", null, job.error);
    const metrics = inDisplayOrder(Object.keys(job.scores ?? {}).map(declared)).slice(0, SCORES_SHOWN);
    return h("dl.facts.scores", null, terms(metrics.map(({ name }) => [name, number(job.scores[name])])));
  };
  return [
    { title: "Processed and source", cell: files, kind: "name" },
    { title: "State", cell: (job) => h("div.tools", null, stateOrProgress(job), warningBadge(job.warnings)) },
    { title: "Scores", cell: outcome, kind: "outcome" },
    { title: "Submitted", cell: (job) => when(job.created_at), kind: "number" },
    { title: "Actions", cell: (job) => actionsFor("jobs", job, job.pvs.name), kind: "actions" },
  ];
}
