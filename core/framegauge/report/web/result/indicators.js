// The numbers behind each score.

import { card, h } from "../dom.js";
import { number, sentence } from "../format.js";

export function indicatorsCard(metrics) {
  const blocks = h("div.indicators", null, metrics.map(block));
  return card({ title: "Indicators", hint: "What each score is made of." }, blocks);
}

function block(metric) {
  const { values, options, notes } = metric.measured;
  const rows = Object.entries(values).map(([name, value]) => {
    const meaning = h("td.muted", null, metric.values[name] ?? "");
    return h("tr", null, h("th", { scope: "row" }, name), meaning, h("td.number", null, number(value)));
  });
  const settings = Object.entries(options).flatMap(([name, value]) => (value === null ? [] : `${name}=${value}`));
  const footnotes = [...notes.map(sentence), ...(settings.length ? [`Options: ${settings.join(", ")}`] : [])];
  return h(
    "div",
    null,
    h("h3", null, metric.name),
    h("p.muted", null, metric.summary),
    h("table", { "aria-label": `${metric.name} indicators` }, h("tbody", null, rows)),
    footnotes.map((note) => h("p.footnote", null, note)),
  );
}
