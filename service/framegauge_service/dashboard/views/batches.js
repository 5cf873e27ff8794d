// The live list of batches and sweeps.

import { fill, h, pageHeading, placeholder } from "../../web/dom.js";
import { counted } from "../../web/format.js";
import { Picks } from "../../web/picks.js";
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

// They outlast the view, so that the two can be on different pages of the list.
const picks = new Picks({ noun: "batch", plural: "batches", action: "Compare batches", addressOf, most: 2 });
const submitted = new Map();

/** The earlier batch comes first. */
function addressOf(ids) {
  return `#/batches/${ids.toSorted((a, b) => submitted.get(a) - submitted.get(b)).join(",")}`;
}

function nameCell(batch) {
  submitted.set(batch.id, Date.parse(batch.created_at));
  return [picks.checkbox(batch.id, batchName(batch)), h("a", { href: `#/batches/${batch.id}` }, batchName(batch))];
}

const COLUMNS = [
  { title: "Name", cell: nameCell, kind: "name" },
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
    detail: "Pick two to see what changed between them.",
    actions: h("a.button.primary", { href: "#/submit?sweep" }, "New sweep"),
  });
  const text = "A sweep encodes a source at several settings and compares the encoders. Several processed files submitted together make a batch.";
  const drawPages = whenChanged((next) => fill(pages, pager("batches", page.query, next)));
  const draw = whenChanged((isEmpty) => {
    page.show("Batches", heading, h("div.card", null, isEmpty ? placeholder("empty", "No batches yet", text) : table, pages), picks.bar);
  });
  await poll(page.signal, async () => {
    const { batches, next } = await get(`batches?${page.query}`, page.signal);
    table.setRows(batches);
    drawPages(next);
    draw(batches.length === 0);
  });
}
