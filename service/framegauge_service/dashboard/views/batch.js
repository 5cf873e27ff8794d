// One batch or sweep, which fills in as its jobs finish.

import { fill, h, pageHeading } from "../../web/dom.js";
import { resultPicks } from "../../web/picks.js";
import { go } from "../../web/router.js";
import { newChoices, summaryParts } from "../../web/summary/view.js";
import { actionButton, actionsFor, downloads, isUnderWay, stateOrProgress, whenChanged } from "../actions.js";
import { get } from "../api.js";
import { loadPlotly } from "../charting.js";
import { poll } from "../polling.js";
import { batchCounts, batchName, labelLinks, trendLink } from "./batches.js";

// A summary reads every job, so that of a large batch is fetched less often.
const PAUSE_MS_PER_ROW = 5;

export async function batchPage(page, id) {
  let [batch, summary, drawn, due] = [null, null, "", 0];
  const [status, body] = [h("span.tools"), h("div.stack")];
  const choices = newChoices(page, resultPicks((index) => summary.rows[index].job));
  const drawPage = whenChanged(() => {
    const name = batchName(batch);
    const sinceLast = async () => go(`#/batches/${(await get(`batches/${id}/previous`)).id},${id}`);
    const nights = !isUnderWay(batch) && [actionButton("Changes", sinceLast, { title: "Since the last batch of this name" }), trendLink(batch)];
    const actions = [nights, downloads(`batches/${id}/summary`, name), actionsFor("batches", batch, name, () => go("#/batches"))];
    page.show(name, pageHeading({ trail: { href: "#/batches", label: "Batches" }, title: name, detail: h("span.tools", null, status, labelLinks(batch)), actions }), body);
  });
  await poll(page.signal, async () => {
    batch = await get(`batches/${id}`, page.signal);
    const counts = batchCounts(batch);
    if (counts !== drawn && (!isUnderWay(batch) || Date.now() > due)) {
      [summary] = await Promise.all([get(`batches/${id}/summary`, page.signal), loadPlotly()]);
      const addressOf = (index) => summary.rows[index].job && `#/jobs/${summary.rows[index].job}`;
      fill(body, summaryParts(summary, addressOf, choices));
      [drawn, due] = [counts, Date.now() + PAUSE_MS_PER_ROW * batch.size];
    }
    fill(status, stateOrProgress(batch), counts);
    drawPage([isUnderWay(batch), isUnderWay(batch) || batch.jobs.failed + batch.jobs.canceled]);
  });
}
