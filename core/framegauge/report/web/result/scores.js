// The headline numbers: ratings on their scales, then the other metrics.

import { h } from "../dom.js";
import { clamp, number } from "../format.js";
import { direction } from "../metrics.js";

// ITU-T P.910's five-grade scale, from 1 to 5.
const GRADES = ["Bad", "Poor", "Fair", "Good", "Excellent"];
// How the note starts that says what cost the most, as in measure/cause.py.
const CAUSE = "The loss is ";

export function scores(metrics) {
  const isGauge = (metric) => metric.unit === "DMOS" || (metric.kind === "vmaf" && metric.range[1] !== null);
  const [gauges, tiles] = [metrics.filter(isGauge).map(gauge), metrics.filter((m) => !isGauge(m)).map(tile)];
  return [gauges.length > 0 && h("div.gauges", null, gauges), tiles.length > 0 && h("div.tiles", null, tiles)];
}

function gauge(metric) {
  const [[low, high], score] = [metric.range, metric.measured.score];
  const isGraded = metric.unit === "DMOS" && low === 1 && high === 5;
  const labels = isGraded ? GRADES : [0, 1, 2, 3, 4].map((step) => low + (step * (high - low)) / 4);
  const verdict = isGraded ? GRADES[clamp(Math.round(score), 1, 5) - 1] : `of ${high}`;
  const at = `${100 * clamp((score - low) / (high - low), 0, 1)}%`;
  const meter = { role: "meter", "aria-label": metric.name, "aria-valuemin": low, "aria-valuemax": high };
  return h(
    "section.card.gauge",
    { "aria-label": metric.name, title: metric.summary },
    h("h2", null, metric.name, h("span.muted", null, isGraded ? "Predicted DMOS" : direction(metric))),
    h("p.figure", null, h("strong", null, number(score)), h("span", null, verdict)),
    h(isGraded ? "div.scale.graded" : "div.scale", { ...meter, "aria-valuenow": score, style: { "--at": at } }),
    h("div.scale-labels", { "aria-hidden": "true" }, labels.map((label) => h("span", null, label))),
    cause(metric.measured),
    fitted(metric.measured),
  );
}

function tile(metric) {
  return h(
    "section.card.tile",
    { "aria-label": metric.name, title: metric.summary },
    h("h2", null, metric.name, h("span.muted", null, direction(metric))),
    h("p.figure", null, h("strong", null, number(metric.measured.score)), h("span", null, metric.unit)),
    fitted(metric.measured),
  );
}

function cause({ notes }) {
  const note = notes.find((text) => text.startsWith(CAUSE));
  return note && h("p.footnote", null, note);
}

function fitted({ model, values }) {
  return model && h("p.footnote", null, `${model.scale} ${number(values.predicted_dmos)} by the model ${model.name}`);
}
