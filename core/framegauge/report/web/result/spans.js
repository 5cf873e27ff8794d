// A result's shots and segments: the rate and the scores of each, the worst first.

import { button, card, h } from "../dom.js";
import { counted, kbps } from "../format.js";
import { qualitySign } from "../metrics.js";
import { dataTable, numberColumn, scoreColumns, withoutEmptyColumns } from "../table.js";

/** The `spans` that have a score, the worst first, and the `metric` that says so: the first of `metrics` that can. */
export function worstFirst(spans, metrics) {
  const metric = metrics.find((one) => qualitySign(one) !== 0 && spans.some((span) => span.scores[one.name] != null));
  const goodness = (span) => (span.scores[metric?.name] == null ? Infinity : qualitySign(metric) * span.scores[metric.name]);
  return { metric, sorted: spans.toSorted((a, b) => goodness(a) - goodness(b) || 0) };
}

/** `onshow(span)` brings it into view in the chart. */
export function shotsCard(shots, metrics, time, onshow) {
  const numbered = shots.map((shot, index) => ({ ...shot, place: index + 1 }));
  const own = [numberColumn("Shot", (shot) => shot.place, String)];
  return spansCard("Worst shots", counted(shots.length, "shot"), numbered, own, [], { metrics, time, onshow });
}

export function segmentsCard({ segments, rendition }, metrics, time, onshow) {
  const rates = { peak: rendition.peak_kbps, "peak as sent": rendition.peak_sent_kbps, declared: rendition.declared_kbps };
  const known = Object.entries(rates).flatMap(([name, rate]) => (rate == null ? [] : [`${name} ${kbps(rate)} kbit/s`]));
  const summary = `${counted(segments.length, "segment")}${known.length ? ` (${known.join(", ")})` : ""}`;
  const own = [{ title: "Segment", value: (segment) => segment.name }];
  const sent = [numberColumn("kbit/s sent", (segment) => segment.sent_kbps, kbps)];
  return spansCard("Worst segments", summary, segments, own, sent, { metrics, time, onshow });
}

function spansCard(title, summary, spans, leading, rates, { metrics, time, onshow }) {
  const { metric, sorted } = worstFirst(spans, metrics);
  const when = (span) => button(time.at(span.first_frame), () => onshow(span), { class: "link" });
  const columns = [
    ...leading,
    { title: "Time", value: (span) => span.first_frame, cell: when },
    numberColumn("Frames", (span) => span.frames, String),
    ...withoutEmptyColumns([numberColumn("kbit/s", (span) => span.bitrate_kbps, kbps)], spans, 0),
    ...rates,
    ...scoreColumns(metrics),
  ];
  const hint = `${summary}${metric ? `, the worst by ${metric.name} first` : ""}. Choose a time to zoom the chart to it.`;
  return card({ title, hint }, h("div.spans", null, dataTable(title, columns, sorted, { order: {} })));
}
