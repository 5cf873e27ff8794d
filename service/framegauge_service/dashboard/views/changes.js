// A batch against an earlier one.

import { changesParts } from "../../web/changes.js";
import { h, pageHeading } from "../../web/dom.js";
import { labelsText } from "../../web/change-curves.js";
import { when } from "../actions.js";
import { get } from "../api.js";
import { loadPlotly } from "../charting.js";
import { batchName, trendLink } from "./batches.js";

export async function changesPage(page, earlier, later) {
  const paths = [`batches/${earlier}`, `batches/${later}`, `batches/${later}/changes?since=${earlier}`];
  const [before, after, changes] = await Promise.all([...paths.map((path) => get(path, page.signal)), loadPlotly()]);
  const named = (batch, labels) => {
    const name = [batchName(batch), labelsText(labels)].filter(Boolean).join(" · ");
    return [h("a", { href: `#/batches/${batch.id}` }, name), " (", when(batch.created_at), ")"];
  };
  const heading = pageHeading({
    trail: { href: "#/batches", label: "Batches" },
    title: "Changes between two batches",
    detail: ["From ", named(before, changes.before_labels), " to ", named(after, changes.after_labels)],
    actions: [before.name === after.name && trendLink(after), h("a.button", { href: `#/batches/${later},${earlier}` }, "Swap")],
  });
  const addressOf = (row) => {
    const jobs = [row.before, row.after].filter((side) => side?.state === "finished").map((side) => side.job);
    return jobs.length > 0 && `#/${jobs.length > 1 ? "compare" : "jobs"}/${jobs}`;
  };
  const names = before.name === after.name ? undefined : [before, after].map(batchName);
  page.show("Changes", heading, changesParts(page, changes, { addressOf, names }));
}
