// The live list of batches and sweeps.

import { fill, h, pageHeading, placeholder } from "../../web/dom.js";
import { counted } from "../../web/format.js";
import { dataTable } from "../../web/table.js";
import { actionsFor, pager, standing, when, whenChanged } from "../actions.js";
import { get } from "../api.js";
import { poll } from "../polling.js";

export function batchName(batch) {
  return batch.name || `Untitled ${batch.kind}`;
}

export function batchCounts({ size, jobs }) {
  const states = Object.entries(jobs).filter(([, count]) => count > 0);
  return `${counted(size, "pair")}: ${states.map(([state, count]) => `${count} ${state}`).join(", ")}`;
}

const COLUMNS = [
  { title: "Name", cell: (batch) => h("a", { href: `#/batches/${batch.id}` }, batchName(batch)), kind: "name" },
  { title: "Kind", value: (batch) => batch.kind },
  { title: "State", cell: standing },
  { title: "Jobs", cell: batchCounts, kind: "muted" },
  { title: "Submitted", cell: (batch) => when(batch.created_at), kind: "number" },
  { title: "Actions", cell: (batch) => actionsFor("batches", batch, batchName(batch)), kind: "actions" },
];

export async function batchesPage(page) {
  const table = dataTable("Batches", COLUMNS, [], { key: (batch) => batch.id });
  const pages = h("div.tools.pager");
  const heading = pageHeading({
    title: "Batches and sweeps",
    actions: h("a.button.primary", { href: "#/submit?sweep" }, "New sweep"),
  });
  const text = "A sweep encodes a source at several settings and compares the encoders. Several processed files submitted together make a batch.";
  const drawPages = whenChanged((next) => fill(pages, pager("batches", page.query, next)));
  const draw = whenChanged((isEmpty) => {
    page.show("Batches", heading, h("div.card", null, isEmpty ? placeholder("empty", "No batches yet", text) : table, pages));
  });
  await poll(page.signal, async () => {
    const { batches, next } = await get(`batches?${page.query}`, page.signal);
    table.setRows(batches);
    drawPages(next);
    draw(batches.length === 0);
  });
}
