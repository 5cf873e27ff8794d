// The live list of batches and sweeps.

import { card, h, pageHeading } from "../../web/dom.js";
import { counted } from "../../web/format.js";
import { Picks } from "../../web/picks.js";
import { actionsFor, stateOrProgress, when, whenChanged } from "../actions.js";
import { get } from "../api.js";
import { filterBox, pagedList } from "../lists.js";
import { poll } from "../polling.js";

export function batchName(batch) {
  return batch.name || `Untitled ${batch.kind}`;
}

export function batchCounts({ size, jobs }) {
  const states = Object.entries(jobs).filter(([, count]) => count > 0);
  return `${counted(size, "pair")}: ${states.map(([state, count]) => `${count} ${state}`).join(", ")}`;
}

export function trendLink({ name }) {
  return h("a.button", { href: `#/trend?${new URLSearchParams({ name })}`, title: "BD-rate over the batches of this name" }, "Trend");
}

/** Each leads to the batches that have it. */
export function labelLinks({ labels }) {
  const link = (label) => h("a.badge", { href: `#/batches?${new URLSearchParams({ label })}` }, label);
  return h("span.tools", null, Object.entries(labels).map((label) => link(label.join("="))));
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
  { title: "Labels", cell: labelLinks, kind: "labels" },
  { title: "Kind", value: (batch) => batch.kind },
  { title: "State", cell: stateOrProgress },
  { title: "Jobs", cell: batchCounts, kind: "muted" },
  { title: "Submitted", cell: (batch) => when(batch.created_at), kind: "number" },
  { title: "Actions", cell: (batch) => actionsFor("batches", batch, batchName(batch)), kind: "actions" },
];

export async function batchesPage(page) {
  const heading = pageHeading({
    title: "Batches and sweeps",
    detail: "Pick two to see what changed between them.",
    actions: h("a.button.primary", { href: "#/submit?sweep" }, "New sweep"),
  });
  const text = "A sweep encodes a source at several settings and compares the encoders. Several processed files submitted together make a batch.";
  const whenEmpty = (filter) => (filter ? ["No batch matches", "Try another name or label."] : ["No batches yet", text]);
  const { parts, draw } = pagedList(page, { section: "batches", label: "Batches", columns: COLUMNS, whenEmpty });
  const list = card({ title: "Recent batches", tools: filters(page) }, parts);
  const drawPage = whenChanged(() => page.show("Batches", heading, list, picks.bar));
  await poll(page.signal, async () => {
    const filter = String(page.query);
    const { batches, next } = await get(`batches?${filter}`, page.signal);
    draw(batches, next, filter);
    drawPage(true);
  });
}

function filters(page) {
  return [filterBox(page, "search", "Filter by name"), filterBox(page, "label", "Label, as key=value", (text) => text.includes("="))];
}
