// A batch against an earlier one.

import { changesParts } from "../../web/changes.js";
import { h, pageHeading } from "../../web/dom.js";
import { when } from "../actions.js";
import { get } from "../api.js";
import { batchName } from "./batches.js";

export async function changesPage(page, earlier, later) {
  const paths = [`batches/${earlier}`, `batches/${later}`, `batches/${later}/changes?since=${earlier}`];
  const [before, after, changes] = await Promise.all(paths.map((path) => get(path, page.signal)));
  const named = (batch) => [h("a", { href: `#/batches/${batch.id}` }, batchName(batch)), " (", when(batch.created_at), ")"];
  const heading = pageHeading({
    trail: { href: "#/batches", label: "Batches" },
    title: "Changes between two batches",
    detail: ["From ", named(before), " to ", named(after)],
    actions: h("a.button", { href: `#/batches/${later},${earlier}` }, "Swap"),
  });
  const addressOf = (row) => {
    const jobs = [row.before, row.after].filter((side) => side?.state === "finished").map((side) => side.job);
    return jobs.length > 0 && `#/${jobs.length > 1 ? "compare" : "jobs"}/${jobs}`;
  };
  page.show("Changes", heading, changesParts(changes, addressOf));
}
